\echo Use "ALTER EXTENSION omnihist_vector UPDATE" to load this file. \quit
