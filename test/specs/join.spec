# A kNN join that is stopped within a batch goes on with the rows of its snapshot, while others
# replace the runs that the batch was searched in.

setup
{
	CREATE FUNCTION spot(i integer) RETURNS real[] IMMUTABLE RETURN ARRAY[sin(i), cos(i * 2), sin(i * 3)];
	CREATE TABLE items WITH (autovacuum_enabled = off) AS
		SELECT id, spot(id) AS v FROM generate_series(1, 4000) id;
	CREATE INDEX items_index ON items USING omnihist (v) WITH (coordinates = 3, coordinate_bits = 4);
	CREATE TABLE asking AS SELECT id, spot(-id) AS v, 0 AS label FROM generate_series(1, 60) id;
	ANALYZE items, asking;
	CREATE VIEW pairs AS SELECT a.id, n.id AS near FROM asking a,
		LATERAL (SELECT id FROM items b ORDER BY b.v <-> a.v LIMIT 3) n;
	CREATE TABLE expected (id integer, near integer);

	CREATE FUNCTION is_batched(query text) RETURNS boolean LANGUAGE plpgsql AS $$
	DECLARE
		plan jsonb;
	BEGIN
		EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
		RETURN plan @? 'strict $.** ? (@."Batched Searches" > 0)';
	END
	$$;

	CREATE FUNCTION take(c refcursor, count integer, OUT fetched integer, OUT wrong integer)
	LANGUAGE plpgsql AS $$
	DECLARE
		pair record;
	BEGIN
		fetched := 0;
		wrong := 0;
		LOOP
			FETCH c INTO pair;
			EXIT WHEN NOT FOUND;
			DELETE FROM expected WHERE (id, near) = (pair.id, pair.near);
			wrong := wrong + (NOT FOUND)::integer;
			fetched := fetched + 1;
			EXIT WHEN fetched = count;
		END LOOP;
	END
	$$;
}

teardown
{
	DROP VIEW pairs;
	DROP TABLE items, asking, expected;
	DROP FUNCTION spot, is_batched, take;
}

session reader
setup			{ SET omnihist.batch_joins = always; SET enable_memoize = off; }
step expect		{ BEGIN; SET LOCAL enable_indexscan = off; INSERT INTO expected SELECT * FROM pairs; COMMIT; }
step open		{ BEGIN; SELECT is_batched('SELECT * FROM pairs LIMIT 40'); DECLARE c CURSOR FOR SELECT * FROM pairs; }
step some		{ SELECT * FROM take('c', 40); }
step rest		{ SELECT * FROM take('c', 1000); COMMIT; }
step label		{ SELECT is_batched('UPDATE asking SET label = label + near FROM pairs WHERE pairs.id = asking.id AND near = (SELECT min(near) FROM expected e WHERE e.id = asking.id)'); }
step labels		{ SELECT count(*) FROM asking WHERE label = 10000 + (SELECT min(near) FROM expected e WHERE e.id = asking.id); }

session writer
step delete		{ DELETE FROM items WHERE id % 2 = 0; }
step insert		{ INSERT INTO items SELECT -id, spot(-id) FROM generate_series(1, 3000) id; }
step vacuum		{ VACUUM (TRUNCATE off) items; }
step update		{ BEGIN; UPDATE asking SET label = 10000; }
step commit		{ COMMIT; }

# Rows that are deleted later stay, and new ones do not appear.
permutation expect open some delete insert vacuum rest

# Rows that were dead for the join are removed, and their slots are used again.
permutation delete expect open some vacuum insert vacuum rest

# The join is run again for each row that another transaction has updated.
permutation expect update label commit labels
