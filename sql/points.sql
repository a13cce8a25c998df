-- Great-circle distance.

-- A degree of a great circle is 111,195.080 m, and half of one 20,015,114.442 m.
SELECT name, round((a <@@> b)::numeric, 3) AS metres,
       a <@@> b = great_circle_distance(b, a) AS symmetric
FROM (VALUES ('same place', point(12, 34), point(12, 34)),
             ('along the equator', point(0, 0), point(1, 0)),
             ('along a meridian', point(50, -60), point(50, -61)),
             ('across the 180th', point(179.5, 0), point(-179.5, 0)),
             ('two names for the 180th', point(180, 20), point(-180, 20)),
             ('longitude goes round', point(3600001, 0), point(0, 0)),
             ('two names for a pole', point(10, 90), point(-133, 90)),
             ('over a pole', point(0, 89.5), point(180, 89.5)),
             ('a right angle', point(0, 0), point(90, 45)),
             ('sixty degrees', point(0, 45), point(90, 45)),
             ('pole to pole', point(0, 90), point(77, -90)),
             ('antipodes', point(30, 40), point(-150, -40)),
             ('11 mm apart', point(30, 40), point(30, 40.0000001)),
             ('11 mm short of antipodes', point(30, 40), point(-150, -40.0000001))
     ) pairs (name, a, b);

SELECT point(0, 90.5) <@@> point(0, 0);
SELECT point(0, 0) <@@> point(40, -120);
SELECT point(0, 0) <@@> point(0, 'NaN');
SELECT point('Infinity', 0) <@@> point(0, 0);
