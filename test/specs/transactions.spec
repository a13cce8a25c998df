# Uncommitted and aborted rows, TRUNCATE, row locks, SERIALIZABLE and vectors of two lengths.

setup
{
	CREATE TABLE items (id integer, v real[], taken boolean DEFAULT false)
		WITH (autovacuum_enabled = off);
	CREATE INDEX items_index ON items USING omnihist (v);
	INSERT INTO items SELECT i, ARRAY[i, 0] FROM generate_series(1, 1100) i;
}

teardown		{ DROP TABLE items; }

session a
setup			{ SET enable_seqscan = off; SET enable_sort = off; }
step a_begin	{ BEGIN; }
step a_serial	{ BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_read		{ SELECT id FROM items ORDER BY v <-> ARRAY[0,0] LIMIT 2; }
step a_insert	{ INSERT INTO items VALUES (-1, ARRAY[2000,0]); }
step a_merge	{ INSERT INTO items SELECT -i, ARRAY[0, i / 2000.0] FROM generate_series(1, 1100) i; }
step a_move		{ UPDATE items SET v = ARRAY[5000,0] WHERE id = 1; }
step a_take		{ UPDATE items SET taken = true WHERE id = 1; }
step a_truncate	{ TRUNCATE items; }
step a_commit	{ COMMIT; }
step a_abort	{ ROLLBACK; }

session b
setup			{ SET enable_seqscan = off; SET enable_sort = off; }
step b_serial	{ BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_read		{ SELECT id FROM items ORDER BY v <-> ARRAY[0,0] LIMIT 2; }
step b_read_far	{ SELECT id FROM items ORDER BY v <-> ARRAY[2000,0] LIMIT 2; }
step b_insert	{ INSERT INTO items VALUES (-2, ARRAY[0,0]); }
step b_longer	{ INSERT INTO items VALUES (-3, ARRAY[0,0,0]); }
step b_lock		{ SELECT id FROM items WHERE NOT taken ORDER BY v <-> ARRAY[0,0] LIMIT 2 FOR UPDATE; }
step b_skip		{ SELECT id FROM items ORDER BY v <-> ARRAY[0,0] LIMIT 2 FOR UPDATE SKIP LOCKED; }
step b_vacuum	{ VACUUM (TRUNCATE off) items; }
step b_rows		{ SELECT rows, dead_rows, omnihist_verify('items_index', true)
				  FROM omnihist_info('items_index'); }
step b_commit	{ COMMIT; }

# Rows of an open transaction survive merges and VACUUM, and go only once it has aborted.
permutation a_begin a_merge b_read b_vacuum a_read a_commit b_read b_rows
permutation a_begin a_merge b_vacuum a_abort b_read b_vacuum b_rows

# The new file's parts have the numbers of the old ones, which both backends have cached.
permutation a_read b_read a_truncate a_merge a_read b_read b_rows
permutation a_read a_begin a_truncate a_merge a_read b_read a_abort a_read b_rows

permutation a_begin a_take b_skip b_lock a_commit
permutation a_begin a_move b_read a_commit b_read

# Each inserts the row that the other should have found.
permutation a_serial b_serial a_read b_read_far a_insert b_insert a_commit b_commit
permutation a_serial b_serial a_insert b_insert a_read b_read_far a_commit b_commit

# One of them only reads before the other writes, which is a serial order.
permutation a_serial b_serial a_read b_insert b_commit a_read a_commit

# An uncommitted vector settles the length.
permutation a_truncate a_begin a_insert b_longer a_abort b_vacuum b_longer b_rows
