-- A plan passes a scan its order as a condition that every row meets, even one that is NULL.
ALTER FUNCTION omnihist_within(anyelement, internal) CALLED ON NULL INPUT;
