/*
 * node.h
 *	  The plan node that reads the outer rows of a kNN join in batches.
 */
#ifndef OMNI_JOIN_NODE_H
#define OMNI_JOIN_NODE_H

#include "nodes/extensible.h"

/* For a CustomScan with one child, whose rows it returns, as the outer side of a NestLoop. */
extern const CustomScanMethods omni_batch_node_methods;

extern void omni_install_join_node(void);

#endif
