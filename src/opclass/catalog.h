/*
 * catalog.h
 *	  The strategy and support function numbers of operator classes.
 *
 * An object class, for the first column, has a distance operator and either a
 * metric or a space.  A filter class, for the other columns, has the five
 * strategies of a B-tree and a comparison function for each pair of types, or
 * else a function that names its kind; see relation/kind.h.
 */
#ifndef OMNI_CATALOG_H
#define OMNI_CATALOG_H

#define OMNI_STRATEGY_DISTANCE 1 /* FOR ORDER BY float_ops */
#define OMNI_STRATEGY_WITHIN 2	 /* the ball operator, which we add ourselves */

#define OMNI_STRATEGY_TREE 3 /* the operator of tree.h, whose right operand is internal */

#define OMNI_PROC_METRIC 1	/* (type, type) returns float8 */
#define OMNI_PROC_SPACE 2	/* (internal) returns a const OmniSpaceRoutine * */
#define OMNI_PROC_COMPARE 3 /* (left, right) returns int4, as in a B-tree */
#define OMNI_PROC_TERMS 4	/* (internal) sets the kind of an OmniColumn, and returns int4 */
#define OMNI_NPROCS 4

#endif
