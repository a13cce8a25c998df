# A row that another transaction updates is tested again on the index conditions. One of them only
# carries the scan's order, and must let every row through, also one without a distance.

setup
{
	CREATE TABLE items (id integer, v real[], seen boolean DEFAULT false);
	INSERT INTO items SELECT n, ARRAY[1, n] FROM generate_series(1, 200) n;
	INSERT INTO items VALUES (-1, NULL), (-2, ARRAY[0, 0]);
	CREATE INDEX ON items USING omnihist (v float4_cosine_ops);
}

teardown { DROP TABLE items; }

session writer
step update { BEGIN; UPDATE items SET seen = true, v = CASE id WHEN 1 THEN ARRAY[0, 1] ELSE v END WHERE id < 3; }
step commit { COMMIT; }

session reader
setup { SET enable_seqscan = off; SET enable_sort = off; SET enable_bitmapscan = off; }
step best { SELECT id, seen FROM items WHERE id <> 1 ORDER BY 1 - (v <=> ARRAY[1, 0]) DESC LIMIT 4 FOR UPDATE; }
step good
{
	SELECT id, seen FROM items WHERE 1 - (v <=> ARRAY[1, 0]) > 0.3 ORDER BY 1 - (v <=> ARRAY[1, 0]) DESC FOR UPDATE;
}

permutation update best commit
permutation update good commit
