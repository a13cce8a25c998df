# An open cursor returns each row of its snapshot once, in order, while VACUUM and merges replace
# the parts that it reads and new rows take the slots of dead ones.

setup
{
	CREATE TABLE items (id integer, v real[], tag integer) WITH (autovacuum_enabled = off);
	CREATE PROCEDURE add_items(first integer, last integer) LANGUAGE sql AS
		'INSERT INTO items SELECT i, ARRAY[i % 3000, i / 3000], i % 2 FROM generate_series(first, last) i';
	CALL add_items(1, 1000);
	CREATE INDEX items_index ON items USING omnihist (v, tag);
	CALL add_items(1001, 2200);

	CREATE FUNCTION drain(c refcursor, OUT count bigint, OUT distinct_ids bigint, OUT low integer,
						  OUT high integer, OUT ascending boolean) LANGUAGE plpgsql AS $$
	DECLARE
		id integer;
		ids integer[];
	BEGIN
		LOOP
			FETCH c INTO id;
			EXIT WHEN NOT FOUND;
			ids := ids || id;
		END LOOP;
		SELECT count(*), count(DISTINCT i), min(i), max(i), array_agg(i ORDER BY i) = ids
		INTO count, distinct_ids, low, high, ascending FROM unnest(ids) i;
	END
	$$;

	CREATE FUNCTION skip(c refcursor, OUT count bigint) LANGUAGE plpgsql AS
		'BEGIN MOVE FORWARD ALL FROM c; GET DIAGNOSTICS count = ROW_COUNT; END';
}

teardown
{
	DROP TABLE items;
	DROP ROUTINE add_items, drain, skip;
}

session reader
setup			{ SET enable_seqscan = off; SET enable_sort = off; SET enable_bitmapscan = off; }
step nearest	{ BEGIN; DECLARE c CURSOR FOR SELECT id FROM items ORDER BY v <-> ARRAY[0,0]; FETCH c; }
step filtered	{ BEGIN; DECLARE c CURSOR FOR SELECT id FROM items WHERE tag = 1; MOVE c; }
step counting	{ BEGIN; DECLARE c CURSOR FOR SELECT FROM items; MOVE c; }
step own_rows	{ CALL add_items(3001, 5100); }
step drain		{ SELECT * FROM drain('c'); }
step count		{ SELECT count, distinct_ids FROM drain('c'); }
step skip		{ SELECT skip('c'); }
step commit		{ COMMIT; SELECT index FROM omnihist_last_scan(); }

session writer
step delete		{ DELETE FROM items WHERE id % 4 > 1; }
step vacuum		{ VACUUM (TRUNCATE off) items; }
step insert		{ CALL add_items(3001, 5100); }
step retired	{ SELECT bool_or(state = 'retired') AS retired FROM omnihist_parts('items_index'); }
step verify		{ SELECT omnihist_verify('items_index', true); }

# Rows that were dead for the cursor are removed, and their slots are used again.
permutation delete nearest vacuum insert vacuum retired drain commit verify
permutation delete filtered vacuum insert vacuum count commit verify

# An index-only scan must not take the visibility map's word for a row that has been removed.
permutation delete counting vacuum skip commit

# Rows that are deleted later stay.
permutation nearest delete vacuum insert vacuum drain commit verify

# The cursor's own transaction merges its parts away.
permutation nearest own_rows retired drain commit verify
