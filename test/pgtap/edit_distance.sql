-- edit_distance() against fuzzystrmatch and, beyond its 255 characters, the textbook table.
BEGIN;
CREATE EXTENSION fuzzystrmatch;
SELECT no_plan();
SELECT setseed(0.25) \gset ignored_

CREATE FUNCTION random_string(alphabet text, size integer) RETURNS text LANGUAGE sql
RETURN (SELECT coalesce(string_agg(
                   substr(alphabet, 1 + floor(random() * length(alphabet))::integer, 1), ''), '')
        FROM generate_series(1, size));

-- Replace a few stretches of a string with others of other lengths.
CREATE FUNCTION mutate(string text, alphabet text, times integer, longest integer) RETURNS text
LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. times LOOP
        string := overlay(string PLACING random_string(alphabet, (random() * longest)::integer)
                          FROM 1 + (random() * length(string))::integer
                          FOR (random() * longest)::integer);
    END LOOP;
    RETURN string;
END
$$;

CREATE FUNCTION textbook(a text, b text) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
    letters text[] := string_to_array(b, NULL);
    costs integer[] := ARRAY(SELECT generate_series(0, length(b)));
    letter text;
    diagonal integer;
    cost integer;
BEGIN
    FOREACH letter IN ARRAY string_to_array(a, NULL) LOOP
        diagonal := costs[1];
        costs[1] := diagonal + 1;
        FOR j IN 1 .. cardinality(letters) LOOP
            cost := least(costs[j] + 1, costs[j + 1] + 1, diagonal + (letter <> letters[j])::integer);
            diagonal := costs[j + 1];
            costs[j + 1] := cost;
        END LOOP;
    END LOOP;
    RETURN costs[cardinality(costs)];
END
$$;

CREATE TABLE alphabets (name text, letters text);
INSERT INTO alphabets VALUES
    ('binary', 'ab'), ('Latin', 'abcdefghijklmnopqrstuvwxyz'),
    ('Cyrillic', 'абвгдежзийклмнопрстуфхцчшщъыьэюя'), ('mixed', 'aéжλ中文😀😁');

CREATE TABLE pairs AS
SELECT name, a, left(CASE WHEN n % 3 = 0 THEN random_string(letters, (random() * 2 * size)::integer)
                          ELSE mutate(a, letters, n % 7, 1 + size / 3) END, 255) AS b
FROM alphabets,
     unnest(ARRAY[0, 1, 2, 9, 31, 63, 64, 65, 127, 128, 129, 200, 255]) size,
     generate_series(1, 24) n,
     random_string(letters, size + 0 * n) a;

SELECT is(count(*) FILTER (WHERE a <~> b <> levenshtein(a, b) OR b <~> a <> levenshtein(a, b)),
          0::bigint, name || ' strings agree with levenshtein()')
FROM pairs GROUP BY name ORDER BY name;

SELECT is(a <~> b, textbook(a, b)::float8, name || ' strings agree with the textbook')
FROM alphabets, random_string(letters, 600) a, mutate(a, letters, 5, 150) b;

-- The index prepares the query, whichever string is shorter, and cuts off.
SELECT is_empty(
    format($$SELECT * FROM omnihist_bounds('text_edit_ops', %L, %L)
             WHERE lower > distance OR upper < distance
                OR (sieve = 'measure at the edge' AND lower <> upper)
                OR (sieve = 'measure cut off' AND lower <= distance / 2 AND distance > 0)$$,
           array_agg(b), array_agg(a) FILTER (WHERE n % 13 = 0)),
    name || ' strings are cut off only beyond the limit')
FROM (SELECT *, row_number() OVER () AS n FROM pairs) numbered GROUP BY name ORDER BY name;

SELECT is(a <~> b, expected::float8, what)
FROM random_string('абвгдabcde', 10000) long,
LATERAL (VALUES
    ('kitten', 'sitting', 3, 'the usual example'),
    ('', '', 0, 'two empty strings'),
    ('Word', 'word', 1, 'case counts'),
    ('recieve', 'receive', 2, 'a transposition is two edits'),
    (long, long, 0, '10,000 characters and themselves'),
    (long, '', 10000, '10,000 characters and none'),
    (long, substr(long, 5000, 30), 9970, '10,000 characters and a piece of them'),
    (long, substr(long, 701) || repeat('z', 700), 1400, '10,000 characters shifted'),
    (long, translate(long, 'a', 'z'), length(long) - length(replace(long, 'a', '')),
     '10,000 characters with one letter replaced'),
    (long, repeat('z', 9000), 10000, '10,000 characters with nothing in common')
) example (a, b, expected, what);

SELECT is('kitten'::varchar(9) <~> 'mitten'::varchar, 1::float8, 'varchar has the operator');
SELECT is(repeat('a', 1048576) <~> 'a', 1048575::float8, 'a string may be as long as the limit');
SELECT throws_ok($$SELECT repeat('a', 1048577) <~> 'a'$$, '54000', NULL, 'and no longer');

SELECT * FROM finish();
ROLLBACK;
