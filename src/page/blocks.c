/*
 * blocks.c
 *	  Writing blocks, with their coordinates cut to a byte or less, and reading their heads.
 */
#include "postgres.h"

#include "page/blocks.h"
#include "space/norm.h"

/* Keeps a query's position on the finest grid within the range of a float. */
#define MAX_INVERSE_STEP 1e15

static OmniStrings
write_strings(OmniWriter *writer, OmniSegment stream, const OmniMember *members, int n)
{
	OmniObject (*string)(const OmniRow *) =
		stream == OMNI_OBJECTS ? omni_row_object : omni_row_attributes;
	OmniStrings strings = {.size = string(members[0].row).size};
	uint32 alignment;
	uint32 ends[OMNI_BLOCK_ROWS + 1];

	ends[0] = OMNI_ALIGN((n + 1) * sizeof(uint32));
	for (int i = 0; i < n; i++)
	{
		uint32 size = string(members[i].row).size;

		ends[i + 1] = ends[i] + size;
		if (size != strings.size)
			strings.size = OMNI_SIZE_VARIES;
	}

	/* Align no more than the size needs, so that objects of one size lie end to end. */
	alignment = strings.size == OMNI_SIZE_VARIES ? 8 : strings.size | 8;
	strings.offset = omni_write_padding(writer, stream, alignment & -alignment);
	if (strings.size == OMNI_SIZE_VARIES)
	{
		omni_write(writer, stream, ends, (n + 1) * sizeof(uint32));
		omni_write_padding(writer, stream, 8);
	}

	for (int i = 0; i < n; i++)
		omni_write(writer, stream, string(members[i].row).data, string(members[i].row).size);
	return strings;
}

static void
write_tids(OmniWriter *writer, const OmniMember *members, int n)
{
	for (int i = 0; i < n; i++)
	{
		if (writer->part.rows % OMNI_TIDS_PER_PAGE == 0)
			omni_write_padding(writer, OMNI_TIDS, OMNI_PAGE_CAPACITY);
		omni_write(writer, OMNI_TIDS, &members[i].row->tid, sizeof(ItemPointerData));
		writer->part.rows++;
		writer->part.bytes += omni_row_size(members[i].row);
	}
}

static void
find_box(const OmniMember *members, int n, int ncoords, float *restrict low, float *restrict high)
{
	for (int c = 0; c < ncoords; c++)
		low[c] = high[c] = members[0].coords[c];
	for (int i = 1; i < n; i++)
	{
		const float *restrict coords = members[i].coords;

		for (int c = 0; c < ncoords; c++)
		{
			low[c] = Min(low[c], coords[c]);
			high[c] = Max(high[c], coords[c]);
		}
	}
}

/*
 * All coordinates share one step, so that a kernel can add up differences of
 * codes.  Whole-numbered coordinates stay exact where they fit.
 */
static float
choose_inverse_step(const float *low, const float *high, int ncoords, double grain)
{
	double widest = 0;

	for (int c = 0; c < ncoords; c++)
		widest = Max(widest, (double) high[c] - low[c]);
	if (widest <= PG_UINT8_MAX * grain && grain * MAX_INVERSE_STEP >= 1 && grain <= FLT_MAX)
		return (float) (1 / grain);
	return (float) (widest * MAX_INVERSE_STEP > PG_UINT8_MAX ? PG_UINT8_MAX / widest
															 : MAX_INVERSE_STEP);
}

/*
 * Fill the tiles with a byte for each coordinate.  Returns the slack of the block, which
 * covers that of its rows and the rounding to bytes.
 */
static float
quantise(const OmniGeometry *geometry, const OmniBlock *head, const OmniMember *members,
		 uint8 *tiles)
{
	const float *origin = omni_block_origin(head);
	double inverse_step = head->inverse_step;
	double slack = 0;

	for (int i = 0; i < head->rows; i++)
	{
		uint8 *tile = tiles + (size_t) (i / OMNI_TILE_ROWS) * omni_tile_size(geometry, head);
		double moved[OMNI_MAX_COORDINATES];

		for (int c = 0; c < geometry->ncoords; c++)
		{
			double position =
				((double) members[i].coords[geometry->first + c] - origin[c]) * inverse_step;
			int code = Min((int) (position + 0.5), PG_UINT8_MAX);

			tile[OMNI_TILE_INDEX(i % OMNI_TILE_ROWS, c)] = code;
			moved[c] = position - code;
		}
		slack = Max(slack, members[i].slack +
							   omni_norm(geometry->norm, moved, geometry->ncoords) / inverse_step);
	}
	return omni_float_above(slack);
}

static void
slice(const OmniGeometry *geometry, const OmniBlock *head, const OmniMember *members, uint8 *tiles)
{
	int ncoords = geometry->ncoords;

	for (OmniStage stage = omni_stage(0, ncoords, head->staged); stage.first < stage.end;
		 stage = omni_stage(stage.end, ncoords, head->staged))
		for (int i = 0; i < head->rows; i++)
		{
			const uint8 *packed = members[i].slices + omni_packed_size(stage.first);
			uint8 *row =
				tiles + omni_stage_slice_offset(stage, omni_block_tiles(head), i, stage.first);
			size_t count = omni_packed_size(stage.end - stage.first);

			for (size_t byte = 0; byte < count; byte++)
				row[byte * OMNI_TILE_ROWS] = packed[byte];
		}
}

/*
 * Write a block of 1 to OMNI_BLOCK_ROWS rows of the bucket being written, and
 * describe it for the directory in "entry".  "grain" is the model's.
 */
void
omni_block_write(OmniWriter *writer, const OmniMember *members, int n, OmniPlacement placement,
				 double grain, OmniEntry *entry)
{
	const OmniGeometry *geometry = &writer->header.geometry;
	OmniBlock block = {.first_row = writer->part.rows,
					   .bucket = writer->header.nbuckets,
					   .rows = n,
					   .placement = placement};
	uint32 head_size = omni_block_head_size(geometry, &block);
	uint32 size = omni_block_size(geometry, &block);
	OmniBlock *head = palloc0(size);

	*head = block;
	memset(entry, 0, sizeof(OmniEntry));
	head->objects = write_strings(writer, OMNI_OBJECTS, members, n);
	head->attributes = write_strings(writer, OMNI_ATTRIBUTES, members, n);
	write_tids(writer, members, n);

	if (placement == OMNI_PLACED)
	{
		float low[OMNI_MAX_COORDINATES];
		float high[OMNI_MAX_COORDINATES];

		find_box(members, n, geometry->sliced ? geometry->nbox : omni_geometry_width(geometry), low,
				 high);
		memcpy(entry->low, low, geometry->nbox * sizeof(float));
		memcpy(entry->high, high, geometry->nbox * sizeof(float));
		for (int i = 0; i < n; i++)
			entry->link.slack = Max(entry->link.slack, members[i].slack);

		if (geometry->sliced)
		{
			head->staged = omni_slices_want_stages(geometry->ncoords);
			head->slack = entry->link.slack;
			slice(geometry, head, members, (uint8 *) head + head_size);
		}
		else
		{
			memcpy(head + 1, low + geometry->first, geometry->ncoords * sizeof(float));
			head->inverse_step = choose_inverse_step(low + geometry->first, high + geometry->first,
													 geometry->ncoords, grain);
			head->slack = quantise(geometry, head, members, (uint8 *) head + head_size);
		}
	}

	for (int f = 0; f < geometry->nfilters; f++)
	{
		uint8 *codes = (uint8 *) head + omni_block_codes_offset(geometry, head, f);

		for (int i = 0; i < n; i++)
		{
			codes[i] = members[i].codes[f];
			omni_codes_add(&entry->codes[f], codes[i]);
		}
	}

	entry->link.offset = omni_write(writer, OMNI_BLOCKS, head, size);
	entry->link.rows = n;
	entry->link.size = head_size;
	writer->header.nblocks++;
	pfree(head);
}

/*
 * A block's head, checked against the run's header.  It lies in the reader's
 * window, and is valid until the stream of blocks is read again.  NULL if stale.
 */
const OmniBlock *
omni_block_read(OmniReader *reader, OmniLink link)
{
	const OmniBlock *head = (const OmniBlock *) omni_read(reader, OMNI_BLOCKS, link.offset,
														  Max(link.size, sizeof(OmniBlock)));

	if (head != NULL &&
		(head->rows == 0 || head->rows > OMNI_BLOCK_ROWS || head->first_row >= reader->run->rows ||
		 head->rows > reader->run->rows - head->first_row ||
		 (head->staged && !reader->run->header->geometry.sliced) ||
		 head->bucket >= reader->run->header->nbuckets ||
		 omni_block_head_size(&reader->run->header->geometry, head) != link.size))
		omni_corrupt(reader->index,
					 "Run " UINT64_FORMAT " has no valid block at offset " UINT64_FORMAT ".",
					 reader->run->id, link.offset);
	return head;
}

/*
 * The link to the block at an offset, for walking the stream of blocks without the directory.
 * Only its offset and size are set. reader->stale must be NULL.
 */
OmniLink
omni_block_link(OmniReader *reader, uint64 offset)
{
	const char *block = omni_read(reader, OMNI_BLOCKS, offset, sizeof(OmniBlock));

	return (OmniLink){
		.offset = offset,
		.size = omni_block_head_size(&reader->run->header->geometry, (const OmniBlock *) block)};
}
