-- Every operator class, on every shape of data, agrees with a sequential scan through the life of
-- an index.  Classes of one type share a table.
\ir include/cases.sql
\ir include/oracle.sql
\ir include/probes.sql
SELECT no_plan();

-- Queries are three stored values, which the odd shapes make special, and three new ones.
CREATE TABLE trials AS
SELECT name, type, kind, shape, literals[:1300] AS literals, literals[:3] || literals[1301:] AS queries
FROM (SELECT min(opclass) AS opclass, type, kind, shape FROM cases JOIN shapes USING (kind)
      GROUP BY type, kind, shape) groups,
     concat(opclass, '_', shape) name,
     LATERAL (SELECT array_agg(value ORDER BY id) FROM case_values(opclass, shape, 1303, :seed)
             ) drawn (literals);

CREATE VIEW indexes AS
SELECT concat(opclass, '_', shape, '_idx') AS index, * FROM trials JOIN cases USING (type, kind);

CREATE FUNCTION test_all(stage text, seed integer, shapes text DEFAULT '') RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT is(ARRAY(SELECT disagreements(name, type, operator, queries, hashtext(stage || index) + seed)
                    FROM indexes WHERE indexes.opclass = cases.opclass AND shape ~ shapes),
              '{}', format('%s: %s', opclass, stage))
    FROM cases ORDER BY opclass
$$;

SELECT format('CALL create_items(%L, %L)', name, type) FROM trials \gexec
SELECT format('CREATE INDEX %I ON %I USING omnihist (v %s, category, price)', index, name, opclass)
FROM indexes \gexec
SELECT test_all('empty', :seed, 'clustered|uniform');

-- Row 0 is all NULL.  The others fill one tail and start another.
SELECT count(add_items(name, type, NULL::text || literals, 0)) AS tables FROM trials \gset
SELECT test_all('created empty and filled', :seed);

-- So few rows would seldom get coordinates unasked.
SELECT format('ALTER INDEX %I SET (coordinates = 24)', index), format('REINDEX INDEX %I', index)
FROM indexes \gexec
SELECT test_all('built', :seed);
SELECT format('ALTER INDEX %I SET (coordinate_bits = 4)', index), format('REINDEX INDEX %I', index)
FROM indexes \gexec

SELECT format('UPDATE %I SET v = %L WHERE id %% 41 = 5', name, queries[4]),
       format('UPDATE %I SET category = category + 1, price = NULL WHERE id %% 13 = 6', name),
       format('UPDATE %I SET id = -id WHERE id %% 17 = 7', name),
       format('DELETE FROM %I WHERE id %% 11 = 4', name)
FROM trials \gexec
SELECT test_all('sliced, updated and deleted from', :seed);

-- New rows take the slots of the dead ones.
SELECT 'VACUUM ' || string_agg(quote_ident(name), ', ') FROM trials \gexec
SELECT count(add_items(name, type, literals[1001:1100] || queries, 2000)) AS tables FROM trials \gset
SELECT test_all('vacuumed and added to', :seed);

SELECT lives_ok('SELECT omnihist_verify(index::regclass, check_heap => true) FROM indexes',
                'every index is sound');
SELECT is_empty(
    $$SELECT opclass FROM indexes LEFT JOIN pruning ON pruning.index = indexes.index::regclass
      GROUP BY opclass HAVING (sum(by_buckets) > 0 AND sum(by_coordinates) > 0) IS NOT TRUE$$,
    'each class has pruned by Omni-buckets and by coordinates');
SELECT is_empty(
    $$SELECT opcname::text FROM pg_opclass JOIN pg_amop ON amopfamily = opcfamily
      WHERE amoppurpose = 'o' AND amopmethod = (SELECT oid FROM pg_am WHERE amname = 'omnihist')
      EXCEPT SELECT opclass FROM cases$$,
    'no class is missing from the cases');

SELECT * FROM finish();
