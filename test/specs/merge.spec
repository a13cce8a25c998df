# A merge that has begun to copy rows, against VACUUM, inserts and concurrent builds.  The metric
# stops it at an advisory lock.

setup
{
	CREATE FUNCTION gated_distance(a integer, b integer) RETURNS double precision
	LANGUAGE plpgsql IMMUTABLE STRICT AS $$
	BEGIN
		IF current_setting('test.gated', true) = 'on' THEN
			PERFORM set_config('test.gated', 'off', false), pg_advisory_xact_lock_shared(1);
		END IF;
		RETURN abs(a - b);
	END
	$$;
	CREATE OPERATOR <!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = gated_distance);
	CREATE OPERATOR CLASS gated_ops FOR TYPE integer USING omnihist AS
		OPERATOR 1 <!> (integer, integer) FOR ORDER BY float_ops,
		FUNCTION 1 gated_distance(integer, integer);

	CREATE TABLE items (v integer, note text) WITH (autovacuum_enabled = off);
	CREATE INDEX items_index ON items USING omnihist (v gated_ops, note);

	-- 128 such rows fill a tail.
	CREATE PROCEDURE add_items(first integer, last integer) LANGUAGE sql AS
		$$ INSERT INTO items SELECT i, repeat('x', 2020) FROM generate_series(first, last) i $$;
	CALL add_items(1, 120);
}

teardown
{
	SET client_min_messages = warning;
	DROP TABLE items;
	DROP OPERATOR FAMILY gated_ops USING omnihist;
	DROP ROUTINE add_items, gated_distance CASCADE;
}

session gate
step shut		{ SELECT pg_advisory_lock(1); }
step open		{ SELECT pg_advisory_unlock(1); }

session merger
setup			{ SET test.gated = on; }
step merge		{ CALL add_items(121, 128); }
step rewrite	{ VACUUM (TRUNCATE off) items; }
step build		{ REINDEX INDEX CONCURRENTLY items_index; }
step finish		{ }

session other
setup			{ SET enable_seqscan = off; SET enable_sort = off; }
step delete		{ DELETE FROM items WHERE v <= 60; }
step vacuum		{ VACUUM (TRUNCATE off) items; }
step insert		{ CALL add_items(201, 350); }
step update		{ UPDATE items SET v = -v WHERE v = 61; }
step truncate	{ TRUNCATE items; }
step parts		{ SELECT kind, state, rows, dead_rows FROM omnihist_parts('items_index')
				  WHERE state <> 'retired' ORDER BY part; }
step read		{ SELECT count(*), count(DISTINCT v) AS once, (array_agg(v))[:3] AS nearest
				  FROM (SELECT v FROM items ORDER BY v <!> -100) ordered; }
step verify		{ SELECT omnihist_verify('items_index', true); }

# VACUUM waits for the merge, and finds the dead rows in its output.
permutation delete shut merge vacuum(merge) open finish parts insert read verify

# Inserts and scans wait neither for an insert's merge nor for VACUUM's.
permutation shut merge insert delete parts read open finish parts read verify
permutation shut rewrite insert delete parts read open finish parts read verify

# Rows that a concurrent build has not seen reach the new index once.
permutation shut build insert delete update open finish read verify

permutation shut merge truncate(merge) open finish parts insert read verify
