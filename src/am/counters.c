/*
 * counters.c
 *	  What the searches of each index have done, over all connections.
 *
 * PostgreSQL's cumulative statistics take counters of an extension only from version 18 on, and
 * only if it is preloaded.  So ours are in a shared hash table of their own, which grows as needed
 * and is lost when the server stops.  An index gets its entry at its first search.  A scan counts
 * in its own memory, and adds its totals to the entry once, when it ends.
 *
 * Nothing tells us that an index is dropped on the primary of a standby, or with its database.  So
 * entries are removed by a "sweep", which looks for their indexes in the catalogs.  Reading the
 * view sweeps, and so does a search that finds the hash table twice as full as the last sweep left
 * it.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "catalog/pg_database.h"
#include "catalog/pg_index.h"
#include "lib/dshash.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/lwlock.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "shared_memory.h"
#include "am/counters.h"

/* Change it whenever Shared or Entry changes. */
#define SHARED_NAME "omnihist counters 1"

/* When the hash table outgrows this first segment, it makes further ones. */
#define SEGMENT_SIZE ((Size) 256 * 1024)

/* No search sweeps until this many entries have been added since the last sweep. */
#define MIN_SWEEP_INTERVAL 256

typedef struct Shared
{
	int tranche;
	dshash_table_handle entries;
	pg_atomic_uint32 until_sweep;	   /* how many more entries may be added before the next one */
	int64 area[FLEXIBLE_ARRAY_MEMBER]; /* the start of the hash table's dsa_area */
} Shared;

/* The counters are atomic, so a shared lock on the entry is enough to change them. */
typedef struct Entry
{
	OmniCountersKey key;
	pg_atomic_uint64 counters[OMNI_COUNTERS];
} Entry;

/* Both are set by attach(). */
static Shared *shared;
static dshash_table *entries;

static dshash_parameters
hash_parameters(int tranche)
{
	dshash_parameters parameters = {.key_size = sizeof(OmniCountersKey),
									.entry_size = sizeof(Entry),
									.compare_function = dshash_memcmp,
									.hash_function = dshash_memhash,
									.tranche_id = tranche};

	omni_copy_keys_as_bytes(&parameters);
	return parameters;
}

static void
initialize_segment(dsm_segment *segment)
{
	Shared *state = dsm_segment_address(segment);
	int tranche = LWLockNewTrancheId();
	dshash_parameters parameters = hash_parameters(tranche);
	dsa_area *area =
		dsa_create_in_place(state->area, SEGMENT_SIZE - offsetof(Shared, area), tranche, segment);
	dshash_table *table = dshash_create(area, &parameters, NULL);

	state->tranche = tranche;
	state->entries = dshash_get_hash_table_handle(table);
	pg_atomic_init_u32(&state->until_sweep, MIN_SWEEP_INTERVAL);
	dsa_pin(area);
	dshash_detach(table);
	dsa_detach(area);
}

/* False if the server has no shared memory for us, in which case the next call tries again. */
static bool
attach(void)
{
	dsm_segment *segment;
	MemoryContext caller;
	dshash_parameters parameters;
	dsa_area *area;

	if (entries != NULL)
		return true;
	segment = omni_shared_segment(SHARED_NAME, SEGMENT_SIZE, initialize_segment);
	if (segment == NULL)
		return false;

	shared = dsm_segment_address(segment);
	LWLockRegisterTranche(shared->tranche, "OmnihistCounters");
	parameters = hash_parameters(shared->tranche);
	caller = MemoryContextSwitchTo(TopMemoryContext);
	area = dsa_attach_in_place(shared->area, segment);
	dsa_pin_mapping(area);
	entries = dshash_attach(area, &parameters, shared->entries, NULL);
	MemoryContextSwitchTo(caller);
	return true;
}

/* False if another backend was first. */
static bool
add_entry(const OmniCountersKey *key)
{
	bool found;
	Entry *entry = dshash_find_or_insert(entries, key, &found);

	for (int i = 0; !found && i < OMNI_COUNTERS; i++)
		pg_atomic_init_u64(&entry->counters[i], 0);
	dshash_release_lock(entries, entry);
	return !found;
}

bool
omni_counters_prepare(Relation index, OmniCountersKey *key)
{
	Entry *entry;

	if (!pgstat_track_counts || !attach())
		return false;
	*key = (OmniCountersKey){MyDatabaseId, index->rd_index->indrelid, RelationGetRelid(index)};
	entry = dshash_find(entries, key, false);
	if (entry != NULL)
		dshash_release_lock(entries, entry);
	else if (add_entry(key) && (int32) pg_atomic_sub_fetch_u32(&shared->until_sweep, 1) <= 0)
		omni_counters_sweep();
	return true;
}

/* The entry may be gone if the transaction that created the index has just aborted. */
void
omni_counters_add(const OmniCountersKey *key, const OmniCounts *counts)
{
	Entry *entry = dshash_find(entries, key, false);

	if (entry == NULL)
		return;
	for (int i = 0; i < OMNI_COUNTERS; i++)
		if (counts->of[i] > 0)
			pg_atomic_fetch_add_u64(&entry->counters[i], (int64) counts->of[i]);
	dshash_release_lock(entries, entry);
}

bool
omni_counters_read(Oid table, Oid index, OmniCounts *counts)
{
	OmniCountersKey key = {MyDatabaseId, table, index};
	Entry *entry;

	if (!attach())
		return false;
	entry = dshash_find(entries, &key, false);
	for (int i = 0; i < OMNI_COUNTERS; i++)
		counts->of[i] = entry != NULL ? pg_atomic_read_u64(&entry->counters[i]) : 0;
	if (entry != NULL)
		dshash_release_lock(entries, entry);
	return true;
}

/* The entries stay, since running scans will add to them. */
void
omni_counters_reset(void)
{
	dshash_seq_status position;
	Entry *entry;

	if (!attach())
		return;
	dshash_seq_init(&position, entries, false);
	while ((entry = dshash_seq_next(&position)) != NULL)
		for (int i = 0; entry->key.database == MyDatabaseId && i < OMNI_COUNTERS; i++)
			pg_atomic_write_u64(&entry->counters[i], 0);
	dshash_seq_term(&position);
}

/*
 * Does a catalog have a row for this OID that some transaction may see, now or later?  An MVCC
 * snapshot would miss an index whose creation has not committed, and one that our own transaction
 * has dropped but may yet get back.  The OID is the first column of "catalog_index".
 */
static bool
may_exist(Oid catalog_id, Oid catalog_index, AttrNumber column, Oid oid)
{
	Relation catalog = table_open(catalog_id, AccessShareLock);
	SnapshotData snapshot = {0};
	ScanKeyData key;
	SysScanDesc scan;
	bool found;

	InitNonVacuumableSnapshot(snapshot, GlobalVisTestFor(catalog));
	ScanKeyInit(&key, column, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(oid));
	scan = systable_beginscan(catalog, catalog_index, true, &snapshot, 1, &key);
	found = systable_getnext(scan) != NULL;
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return found;
}

/* Of an index in another database, we can tell only whether that database is gone. */
static bool
is_dropped(const OmniCountersKey *key)
{
	if (key->database == MyDatabaseId)
		return !may_exist(IndexRelationId, IndexRelidIndexId, Anum_pg_index_indexrelid, key->index);
	return !may_exist(DatabaseRelationId, DatabaseOidIndexId, Anum_pg_database_oid, key->database);
}

/* The keys are copied, since the catalogs must not be read while an entry is locked. */
static List *
list_keys(void)
{
	dshash_seq_status position;
	const Entry *entry;
	List *keys = NIL;

	dshash_seq_init(&position, entries, false);
	while ((entry = dshash_seq_next(&position)) != NULL)
		keys = lappend(keys, memcpy(palloc(sizeof(entry->key)), &entry->key, sizeof(entry->key)));
	dshash_seq_term(&position);
	return keys;
}

void
omni_counters_sweep(void)
{
	List *keys;
	ListCell *lc;
	int removed = 0;

	if (!attach())
		return;

	/* Spare other searches from doing the same meanwhile. */
	pg_atomic_write_u32(&shared->until_sweep, MIN_SWEEP_INTERVAL);
	keys = list_keys();
	foreach (lc, keys)
	{
		CHECK_FOR_INTERRUPTS();
		if (is_dropped(lfirst(lc)))
			removed += dshash_delete_key(entries, lfirst(lc));
	}
	pg_atomic_write_u32(&shared->until_sweep, Max(list_length(keys) - removed, MIN_SWEEP_INTERVAL));
	elog(DEBUG1, "omnihist removed the counters of %d of %d indexes", removed, list_length(keys));
	list_free_deep(keys);
}
