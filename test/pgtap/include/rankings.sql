-- Rankings.  Include oracle.sql and search_nodes.sql first.
--
--   spelled(text)     with D, E and F for the cosine distances to three centres
--   ranking_of(query) "ranked" or "gave way", if the rows and their order are a sequential scan's;
--                     "ordered" for an ordered scan; or "unserved"
--   forced(query)     the same where the search may not give way

CREATE FUNCTION topic(n integer) RETURNS real[] LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT array_agg((((hashint8extended(n / 8 % 50 * 100 + i, 1) & 65535) - 32768) / (5.0 + i)
                      + ((hashint8extended(n * 100::bigint + i, 2) & 65535) - 32768) / (9.0 + i))::real)
    FROM generate_series(1, 24) i
$$;

CREATE FUNCTION spelled(text) RETURNS text LANGUAGE sql
RETURN regexp_replace(regexp_replace(regexp_replace($1, '\mD\M', '(v <=> topic(-1))', 'g'),
                                     '\mE\M', '(v <=> topic(-20))', 'g'), '\mF\M', '(v <=> topic(-70))', 'g');

CREATE FUNCTION ranking_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    verdict text := course(spelled(query));
BEGIN
    IF verdict = 'no node' THEN
        RETURN 'unserved';
    ELSIF verdict NOT IN ('search', 'keys') THEN
        RETURN verdict;
    END IF;
    RETURN CASE WHEN EXISTS (SELECT FROM omnihist_nodes(spelled(query)) node WHERE node ->> 'Index Cond' ~ '''best ')
                THEN 'ranked' ELSE 'ordered' END;
END
$$;

CREATE FUNCTION forced(query text) RETURNS text LANGUAGE sql SET enable_seqscan = off SET enable_sort = off
AS 'SELECT ranking_of(query)';
