# A row that another transaction has moved is tested against the ball again.

setup
{
	CREATE TABLE places (id integer, at point);
	INSERT INTO places SELECT n, point(n, 0) FROM generate_series(1, 200) n;
	CREATE INDEX ON places USING omnihist (at);
}

teardown { DROP TABLE places; }

session mover
step move	{ BEGIN; UPDATE places SET at = point(2 + id / 2.0, 0) WHERE id <= 2; }
step commit	{ COMMIT; }

session visitor
setup		{ SET enable_seqscan = off; SET enable_bitmapscan = off; }
step plan	{ EXPLAIN (COSTS OFF) SELECT id FROM places WHERE at <-> '(0,0)' < 3; }
step open	{ SELECT id, at FROM places WHERE at <-> '(0,0)' < 3 FOR UPDATE; }
step closed	{ SELECT id, at FROM places WHERE at <-> '(0,0)' <= 3 ORDER BY id FOR UPDATE; }

permutation plan move open commit
permutation move closed commit
