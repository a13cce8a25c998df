/*
 * meta.h
 *	  The metapage: the format version and the list of parts.
 */
#ifndef OMNI_META_H
#define OMNI_META_H

#include "access/generic_xlog.h"

#include "format/meta.h"
#include "page/page.h"

/* The metapage, exclusively locked and registered in a WAL record. */
typedef struct OmniMetaChange
{
	Buffer buffer;
	GenericXLogState *record;
	Page page;
	OmniMeta *meta;
} OmniMetaChange;

static inline bool
omni_part_is_live(const OmniPart *part)
{
	return part->state == OMNI_OPEN || part->state == OMNI_SEALED;
}

extern void omni_meta_create(Relation index, ForkNumber fork, bool sketches);
extern Buffer omni_meta_lock(Relation index, int mode, OmniMeta *copy);
extern void omni_meta_read(Relation index, OmniMeta *copy);

extern void omni_meta_begin(Relation index, OmniMetaChange *change);
extern void omni_meta_commit(OmniMetaChange *change);
extern void omni_meta_commit_and_chain(Relation index, OmniMetaChange *change);
extern void omni_meta_abort(OmniMetaChange *change);

extern OmniMetaTrailer omni_meta_trailer(Relation index, Page page);
extern OmniMergeLog omni_meta_read_log(Relation index);
extern void omni_meta_set_log(Relation index, OmniMetaChange *change, const OmniMergeLog *log);
extern const char *omni_meta_histograms(Relation index, Page page, uint64 run, uint32 *size);
extern bool omni_meta_lacks_histograms(Relation index, const OmniMetaChange *change, uint64 run);
extern void omni_meta_set_histograms(Relation index, OmniMetaChange *change, uint64 run,
									 const char *data, uint32 size);

extern OmniPart *omni_meta_find(OmniMeta *meta, uint64 id);
extern OmniPart *omni_meta_open_tail(OmniMeta *meta);
extern OmniPart *omni_meta_add(Relation index, OmniMetaChange *change, OmniPartKind kind,
							   OmniPartState state);
extern void omni_meta_remove(OmniMeta *meta, OmniPart *part);

extern const OmniPart *omni_meta_largest_run(const OmniMeta *meta);
extern uint64 omni_meta_live_rows(const OmniMeta *meta);
extern BlockNumber omni_meta_live_pages(const OmniMeta *meta);

extern bool omni_part_claim(Relation index, uint64 id, bool wait);
extern void omni_part_release(Relation index, uint64 id);
extern bool omni_part_is_awaited(Relation index, uint64 id);
extern void omni_part_await(Relation index, uint64 id);

#endif
