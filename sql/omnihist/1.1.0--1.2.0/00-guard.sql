\echo Use "ALTER EXTENSION omnihist UPDATE" to load this file. \quit
