/*
 * directory.c
 *	  Building the tree bottom-up as blocks are written, and reading its nodes.
 *
 * Blocks arrive in the order of a recursive partition of the space.  A node
 * ends at the shallowest split within reach, so that its box does not span two
 * regions that merely happen to follow each other.
 */
#include "postgres.h"

#include "page/directory.h"

uint32
omni_node_map(const OmniGeometry *geometry, const char *bytes, OmniNode *node)
{
	const OmniNodeHeader *header = (const OmniNodeHeader *) bytes;
	size_t corner;

	node->level = (int) header->level;
	node->count = (int) header->count;
	node->stride = TYPEALIGN(16, node->count);
	corner = (size_t) geometry->nbox * node->stride;

	node->links = (const OmniLink *) (header + 1);
	node->low = (const float *) (node->links + node->count);
	node->high = node->low + corner;
	node->codes = (const OmniCodeSet *) (node->high + corner);
	return (const char *) (node->codes + (size_t) geometry->nfilters * node->count) - bytes;
}

/* Read and check the first "size" bytes of a node, which include its header and links. */
static bool
read_node(OmniReader *reader, OmniLink link, uint32 size, OmniNode *node)
{
	const char *bytes =
		omni_read(reader, OMNI_DIRECTORY, link.offset, Max(size, sizeof(OmniNodeHeader)));
	bool valid;

	if (bytes == NULL)
		return false;
	valid = ((const OmniNodeHeader *) bytes)->count <= OMNI_FANOUT &&
			omni_node_map(&reader->run->header->geometry, bytes, node) == link.size;

	/* Children are written first, which rules out cycles. */
	for (int i = 0; valid && node->level != 0 && i < node->count; i++)
		valid = node->links[i].offset < link.offset;
	if (!valid)
		omni_corrupt(reader->index,
					 "Run " UINT64_FORMAT " has no valid node at offset " UINT64_FORMAT ".",
					 reader->run->id, link.offset);
	return true;
}

/* The node is valid until the directory is read again.  False if stale. */
bool
omni_node_read(OmniReader *reader, OmniLink link, OmniNode *node)
{
	return read_node(reader, link, link.size, node);
}

/* Only the links of each node are read, which are few of its bytes. */
bool
omni_directory_find(OmniReader *reader, uint64 row, OmniLink *link)
{
	OmniNode node = {.level = 1, .count = OMNI_PLACEMENTS, .links = reader->run->header->roots};

	for (uint64 rest = row;;)
	{
		int i = 0;

		while (i < node.count && rest >= node.links[i].rows)
			rest -= node.links[i++].rows;
		if (i == node.count)
			omni_corrupt(reader->index, "Run " UINT64_FORMAT " has no row " UINT64_FORMAT ".",
						 reader->run->id, row);
		*link = node.links[i];
		if (node.level == 0)
			return true;
		if (!read_node(reader, *link,
					   Min(link->size, sizeof(OmniNodeHeader) + OMNI_FANOUT * sizeof(OmniLink)),
					   &node))
			return false;
	}
}

static void
absorb(const OmniGeometry *geometry, OmniEntry *parent, const OmniEntry *child)
{
	parent->link.rows += child->link.rows;
	parent->link.slack = Max(parent->link.slack, child->link.slack);
	for (int c = 0; c < geometry->nbox; c++)
	{
		parent->low[c] = Min(parent->low[c], child->low[c]);
		parent->high[c] = Max(parent->high[c], child->high[c]);
	}
	for (int f = 0; f < geometry->nfilters; f++)
		for (int i = 0; i < OMNI_CODE_SET_BYTES; i++)
			parent->codes[f].bits[i] |= child->codes[f].bits[i];
}

/* Make a node of the first "count" pending entries of a level. */
static void
write_node(OmniDirectoryWriter *directory, int level, int count, OmniEntry *parent)
{
	const OmniGeometry *geometry = &directory->writer->header.geometry;
	OmniEntry *entries = directory->pending[level];
	OmniNodeHeader *header = palloc0(sizeof(OmniNodeHeader) + OMNI_FANOUT * sizeof(OmniEntry));
	OmniNode node;

	*header = (OmniNodeHeader){level, count};
	*parent = entries[0];
	parent->link.rows = 0;
	parent->link.size = omni_node_map(geometry, (char *) header, &node);

	for (int i = 0; i < count; i++)
	{
		unconstify(OmniLink *, node.links)[i] = entries[i].link;
		for (int c = 0; c < geometry->nbox; c++)
		{
			unconstify(float *, node.low)[c * node.stride + i] = entries[i].low[c];
			unconstify(float *, node.high)[c * node.stride + i] = entries[i].high[c];
		}
		for (int f = 0; f < geometry->nfilters; f++)
			unconstify(OmniCodeSet *, node.codes)[f * count + i] = entries[i].codes[f];
		absorb(geometry, parent, &entries[i]);
	}
	parent->link.offset = omni_write(directory->writer, OMNI_DIRECTORY, header, parent->link.size);
	pfree(header);

	directory->npending[level] -= count;
	memmove(entries, entries + count, directory->npending[level] * sizeof(OmniEntry));
}

static void
add_entry(OmniDirectoryWriter *directory, int level, const OmniEntry *entry)
{
	OmniEntry *entries;
	OmniEntry parent;
	int cut = OMNI_FANOUT;

	if (directory->pending[level] == NULL)
		directory->pending[level] =
			MemoryContextAlloc(directory->context, (OMNI_FANOUT + 1) * sizeof(OmniEntry));
	entries = directory->pending[level];
	entries[directory->npending[level]++] = *entry;
	if (directory->npending[level] <= OMNI_FANOUT)
		return;

	for (int i = OMNI_FANOUT - 1; i >= OMNI_FANOUT / 4; i--)
		if (entries[i].depth < entries[cut].depth)
			cut = i;
	write_node(directory, level, cut, &parent);
	add_entry(directory, level + 1, &parent);
}

/* Begin a directory.  Nodes that are not yet full are kept in the current context. */
void
omni_directory_begin(OmniDirectoryWriter *directory, OmniWriter *writer)
{
	*directory = (OmniDirectoryWriter){.writer = writer, .context = CurrentMemoryContext};
}

/* Add a copy of a block's entry.  Blocks must come in the order of their rows. */
void
omni_directory_add(OmniDirectoryWriter *directory, const OmniEntry *block)
{
	add_entry(directory, 0, block);
}

/* Close the tree over at least one block and return its root.  Another tree may follow. */
OmniLink
omni_directory_finish(OmniDirectoryWriter *directory)
{
	for (int level = 0;; level++)
	{
		OmniEntry parent;

		write_node(directory, level, directory->npending[level], &parent);
		if (directory->npending[level + 1] == 0)
			return parent.link;
		add_entry(directory, level + 1, &parent);
	}
}
