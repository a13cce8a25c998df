/*
 * file_map.c
 *	  Which part each page of the index's file belongs to.
 */
#include "postgres.h"

#include "page/file_map.h"
#include "page/reclaim.h"

StaticAssertDecl(OMNI_MAX_PARTS <= OMNI_NO_OWNER, "a part's position must fit a byte");

static void
mark_part(Relation index, OmniFileMap *map, uint32 position)
{
	const OmniPart *part = &map->meta.parts[position];
	BlockNumber *blocks = omni_part_blocks(index, part);

	for (uint32 i = 0; i < part->pages; i++)
	{
		if (blocks[i] >= map->length)
			omni_corrupt(index, "Part " UINT64_FORMAT " has page %u, beyond the end of the file.",
						 part->id, blocks[i]);
		map->owners[blocks[i]] = (uint8) position;
		map->end = Max(map->end, blocks[i] + 1);
	}
	pfree(blocks);
}

/*
 * Map the file, in the current context.  Returns NULL if a part is being written,
 * since its pages are not known yet, or is retired, since it could be freed as we read it.
 * Unless the caller has locked the index exclusively, the map may be out of date at once.
 */
OmniFileMap *
omni_map_file(Relation index)
{
	OmniFileMap *map = palloc(sizeof(OmniFileMap));
	Buffer pins[OMNI_MAX_PARTS] = {0};
	Buffer buffer = omni_meta_lock(index, BUFFER_LOCK_SHARE, &map->meta);
	bool all_live = true;

	/* As in a view, a pin on a part's first page keeps the part from being freed. */
	for (uint32 i = 0; i < map->meta.nparts; i++)
		all_live &= omni_part_is_live(&map->meta.parts[i]);
	for (uint32 i = 0; all_live && i < map->meta.nparts; i++)
		if (map->meta.parts[i].pages > 0)
			pins[i] = ReadBuffer(index, map->meta.parts[i].head);
	UnlockReleaseBuffer(buffer);
	if (!all_live)
		return NULL;

	map->length = RelationGetNumberOfBlocks(index);
	map->end = OMNI_META_BLOCK + 1;
	map->owners = memset(palloc_extended(map->length, MCXT_ALLOC_HUGE), OMNI_NO_OWNER, map->length);
	for (uint32 i = 0; i < map->meta.nparts; i++)
		if (BufferIsValid(pins[i]))
		{
			mark_part(index, map, i);
			ReleaseBuffer(pins[i]);
		}
	return map;
}
