-- The histograms of the distances to the pivots, their copy on the metapage, and those of a filter.

CREATE TABLE shops (v real[], kind text) WITH (autovacuum_enabled = off);
CREATE INDEX shops_index ON shops USING omnihist (v, kind)
    WITH (pivots = 2, buckets = 4, histogram = equi_depth);

-- The copy lies between the page's pd_upper and pd_special, which are its bytes 14 and 16.
CREATE VIEW metapage AS
SELECT pg_read_binary_file(file, 14, 2) <> pg_read_binary_file(file, 16, 2) AS has_histograms
FROM pg_relation_filepath('shops_index') file;
CHECKPOINT;
TABLE metapage;

INSERT INTO shops
SELECT ARRAY[n % 60, n / 60], CASE WHEN n % 10 = 0 THEN 'bank' WHEN n % 2 = 0 THEN 'bar' ELSE 'bakery' END
FROM generate_series(1, 3000) n;
REINDEX INDEX shops_index;
CHECKPOINT;
TABLE metapage;

-- This compares the copy with the histograms, among much else.
SELECT omnihist_verify('shops_index', check_heap => true);

-- Each pivot's rings share out the rows about equally, and each begins where the last one ends.
SELECT pivot, count(*) AS rings, sum(frequency) AS rows,
       bool_and(frequency BETWEEN 600 AND 900) AS equal_depths, bool_and(low = last_high) AS adjoining
FROM (SELECT *, lag(high) OVER (PARTITION BY pivot ORDER BY ring) AS last_high
      FROM omnihist_histograms('shops_index')) rings
GROUP BY pivot ORDER BY pivot;

-- A ring's frequency is the number of the table's rows at its distances, give or take those that
-- lie within rounding of its bounds.
SELECT pivot, ring, frequency BETWEEN inside AND inside_or_on AS matches_table
FROM omnihist_histograms('shops_index') JOIN omnihist_pivots('shops_index') USING (part, pivot),
LATERAL (SELECT count(*) FILTER (WHERE distance > low + 0.001 AND distance < high - 0.001) AS inside,
                count(*) FILTER (WHERE distance BETWEEN low - 0.001 AND high + 0.001) AS inside_or_on
         FROM (SELECT v <-> value::real[] AS distance FROM shops) distances) counts
ORDER BY pivot, ring;

-- The histograms of a filter column, summed over the Omni-buckets
SELECT bar ->> 'value' AS kind, sum((bar ->> 'rows')::integer) AS rows
FROM omnihist_buckets('shops_index'), jsonb_array_elements(attribute_histograms -> 'kind') bar
GROUP BY 1 ORDER BY 2;

DROP VIEW metapage;
DROP TABLE shops;
