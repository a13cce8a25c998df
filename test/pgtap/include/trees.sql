-- A table with awkward filter values, and conditions on it.  Needs oracle.sql.
--
--   fill(first, last)            adds rows
--   tests()                      each simple condition, in each of its four senses
--   trees(n)                     random combinations
--   disagreements(conditions)    what the oracle finds wrong with searches under them
\getenv seed OMNIHIST_SEED
\if :{?seed}
\else
\set seed 1
\endif
SELECT setseed(1.0 / (:seed + 1)) \gset

CREATE TABLE items (id integer, v real[], shop integer, state smallint, flag boolean, name text,
                    tags varchar[], readers bigint[], meta jsonb, words tsvector);

CREATE FUNCTION pick(VARIADIC choices text[]) RETURNS text
RETURN choices[1 + floor(random() * cardinality(choices))];

CREATE FUNCTION document(n integer) RETURNS jsonb RETURN CASE
    WHEN n % 97 = 0 THEN pick(NULL, 'null', '1', '"lang"', '[]', '{}', '["lang", 1.0, [2]]',
                              '[{"lang": "l1"}, {"lang": ["l2"]}]')::jsonb
    WHEN n % 301 = 0 THEN (SELECT jsonb_object_agg('k' || i, i) || '{"lang": "l1", "longest key": 1}'
                           FROM generate_series(1, 200) i)
    WHEN n % 302 = 0 THEN (SELECT jsonb_agg(i) FROM generate_series(1, 200) i)
    ELSE format('{"lang": %s, "n": %s, "draft": %s, %s}',
                pick(format('"l%s"', n % 200), '"l1"', '"l2"', 'null', '["l1", "l2"]'),
                pick('1', '1.0', '1.50', '"1"', '100', '0', '-0.5', n::text), pick('true', 'false', '"true"'),
                pick('"a": {"b": 1, "c": [1, 2]}', '"a": {"b": {"c": null}}', '"a": [{"b": 1}, {"c": 2}]',
                     '"a": [{"b": 1, "c": 2}]', '"a": {}', '"a": []', '"": ""',
                     format('"text": "%s"', repeat('x', 99 + n % 2)),
                     format('"a": %s', (SELECT jsonb_agg(i) FROM generate_series(1, 40 + n % 20) i))))::jsonb END;

CREATE FUNCTION fill(first integer, last integer) RETURNS void BEGIN ATOMIC
    INSERT INTO items
    SELECT n, CASE WHEN n % 83 > 0 THEN ARRAY[random(), random(), random()] END,
           CASE WHEN n % 19 > 0 THEN floor(900 * random() ^ 4) END, nullif(n % 5, 4), nullif(n % 3, 2) = 0,
           CASE WHEN n % 400 = 0 THEN repeat('z', 600) || n WHEN n % 17 > 0 THEN 'n' || n END,
           pick(format('{t%s,u%s}', n % 300, n % 3), format('{t%s,t1,t1}', n % 9), '{}', NULL, '{{t1,t2},{t3,u0}}',
                CASE WHEN n % 10 = 0 THEN format('{t2,%s}', pick('NULL', repeat('y', 600), repeat('y', 200))) END)::varchar[],
           CASE WHEN n % 500 = 0 THEN ARRAY(SELECT generate_series(1, 1100)) ELSE ARRAY[n % 7, n % 400] END,
           document(n),
           CASE WHEN n % 700 = 0 THEN array_to_tsvector(ARRAY(SELECT 'w' || i FROM generate_series(1, 1100) i))
                ELSE pick(format('w%s:1A w%s:2 x%s:3', n % 3, n % 40, n % 500), format('x1:1 w%s:2', n % 7), '', NULL,
                          CASE WHEN n % 10 = 0 THEN 'w1 ' || repeat('y', 600) END)::tsvector END
    FROM generate_series(first, last) n;
END;

CREATE TABLE simple_tests AS SELECT unnest(ARRAY[
    'shop = 0', 'shop = 411', 'shop <> 0', '5 <> shop', 'shop <> 5000000000', 'shop BETWEEN 400 AND 404',
    'shop NOT BETWEEN 1 AND 890', 'shop IN (1, 300, 300, 77)', 'shop NOT IN (0, 1, 2)', 'shop NOT IN (0, NULL)',
    'shop = ANY ((SELECT ''{}''::integer[])::integer[])', 'shop <> ALL ((SELECT NULL::integer[])::integer[])',
    'shop > ALL (''{800, 850}'')', 'shop < ANY (''{2, 1, NULL}'')', 'shop = (SELECT NULL::integer)',
    'state IS NULL', 'state IS DISTINCT FROM 2', 'state IS NOT DISTINCT FROM (SELECT NULL::smallint)',
    'flag', 'flag IS NOT TRUE', 'flag IS FALSE', 'flag IS UNKNOWN',
    $$name = 'n77'$$, $$name > 'z'$$, $$name = repeat('z', 600) || '400'$$, $$name <= 'n100'$$,
    $$tags && '{t1,t250}'$$, $$tags && '{t250,NULL}'$$, $$tags && '{}'$$, $$tags @> '{t1,t2}'$$, $$tags @> '{}'$$,
    $$tags @> '{t2,NULL}'$$, $$'{u0}' <@ tags$$, $$'t2' = ANY (tags)$$, $$'u1' <> ALL (tags)$$,
    $$repeat('y', 600) = ANY (tags)$$, $$repeat('y', 200) = ANY (tags)$$, $$(SELECT NULL::text) = ANY (tags)$$,
    $$tags::text[] && '{t5}'$$, '1090 = ANY (readers)', $$readers @> '{3,10}'$$, 'readers && (SELECT NULL::bigint[])',
    $$meta @> '{"lang": "l7"}'$$, $$meta @> '{"lang": "l1", "draft": true}'$$, $$meta @> '{"n": 1.00}'$$,
    $$meta @> '{"lang": null}'$$, $$meta @> '{"lang": ["l2"]}'$$, $$meta @> '{}'$$, $$meta @> '[]'$$, $$meta @> '1'$$,
    $$meta @> '[[2]]'$$, $$meta @> '[150]'$$, $$meta @> '{"a": {"c": [2]}}'$$, $$meta @> '{"a": [{"b": 1, "c": 2}]}'$$,
    $$meta @> '{"a": {}}'$$, $$meta @> '{"a": [50]}'$$, $$meta @> '{"k150": 150}'$$, $$'{"": ""}' <@ meta$$,
    $$meta @> jsonb_build_object('text', repeat('x', 100))$$,
    $$meta ? 'lang'$$, $$meta ? 'longest key'$$, $$meta ?| '{text,k3,NULL}'$$, $$meta ?| '{}'$$, $$meta ?& '{a,n}'$$, $$meta ?& '{}'$$,
    $$jsonb_exists(meta, 'text')$$, $$meta->>'lang' = 'l1'$$, $$meta->>'lang' IN ('l3', 'l4')$$, $$meta->>'lang' IN ('l2', NULL)$$,
    $$meta->>'n' = '1'$$, $$meta->>'n' = '1.0'$$, $$meta->>'n' IN ('1.50', '100', '0', '-0.5')$$, $$meta->>'draft' = 'true'$$,
    $$meta->>'a' = '{}'$$, $$meta->>'lang' = 'null'$$, $$meta->>'lang' IS NULL$$, $$meta->>'lang' IS DISTINCT FROM 'l1'$$,
    $$meta->>(SELECT NULL::text) = 'l1'$$, $$meta->'lang' = '"l1"'$$, $$meta->'lang' IS NOT NULL$$, $$meta->'n' IN ('1', '"1"')$$,
    $$meta->'a' = '[]'$$, $$meta->'a'->>'b' = '1'$$, $$meta->'lang' @> '"l2"'$$, $$meta->'lang' ?| '{l2}'$$, $$meta->'a' ? 'c'$$,
    $$meta->'a' ?& '{}'$$, $$jsonb_path_match(meta, '$.lang == $value', '{"value": "l2"}')$$,
    $$jsonb_path_match(meta, '$.n == $value', '{"value": [1, 100]}')$$,
    $$meta #>> '{a,c,0}' = '1'$$, $$meta #> '{a,b}' = '1'$$, $$meta->>'lang' >= 'l5'$$, $$(meta->>'n')::numeric < 1.5$$,
    $$meta @@ '$.n > 50 && $.lang != "l1"'$$, $$meta @? '$.a ? (@.b == 1)'$$,
    $$words @@ 'w1'$$, $$'w1 & !x1'::tsquery @@ words$$, $$words @@ 'x49:* | w39'$$, $$words @@ 'w1:A'$$, $$words @@ '!w2:A'$$,
    $$words @@ 'w1 <-> x1'$$, $$words @@ 'w1 <-> !w1'$$, $$words @@ '!(x1 <-> w2)'$$, $$words @@ 'w999'$$, $$words @@ 'yy:*'$$,
    $$words @@ repeat('y', 600)::tsquery$$, $$words @@ (SELECT NULL::tsquery)$$, $$words @@ ''$$,
    $$words IS NULL$$, 'id % 2 = 0',
    '(SELECT true)', '(SELECT false)', '(SELECT NULL::boolean)', $$'{"t1": 1}'::jsonb ?| tags::text[]$$]) AS test;

CREATE FUNCTION tests() RETURNS text[]
RETURN ARRAY(SELECT format(sense, test)
             FROM simple_tests, unnest('{%s, NOT (%s), (%s) IS NOT TRUE, (%s) IS NOT FALSE}'::text[]) sense);

CREATE FUNCTION tree(depth integer) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    IF depth = 0 THEN
        RETURN (SELECT test FROM simple_tests ORDER BY random() LIMIT 1);
    END IF;
    RETURN format(pick('(%s) AND (%s)', '(%s) OR (%s)', '(%s) OR (%s)', 'NOT ((%s) OR (%s))', '((%s) AND (%s)) IS NOT TRUE'),
                  tree(depth - 1), tree(floor(random() * depth)::integer));
END
$$;

CREATE FUNCTION trees(n integer) RETURNS text[] RETURN ARRAY(SELECT tree(1 + i % 3) FROM generate_series(1, n) i);

-- A ball around everything shows every row that is lost; the planner may see that none can pass.
CREATE FUNCTION disagreements(conditions text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT verdict
    FROM unnest(conditions) WITH ORDINALITY c (condition, n),
         LATERAL (VALUES (oracle_rows(format('SELECT id FROM items WHERE v <-> ''{0,0,0}'' < 2 AND (%s)', condition),
                                      CASE n % 3 WHEN 0 THEN 'Bitmap Index Scan' ELSE 'Index Scan' END)),
                         (oracle(format('SELECT id, v <-> ''{1,0,1}'' FROM items WHERE %s ORDER BY 2', condition), 7))) v (verdict)
    WHERE verdict <> 'agrees'
      AND EXISTS (SELECT FROM plan_nodes('SELECT FROM items WHERE ' || condition) node WHERE node ? 'Relation Name')
$$;
