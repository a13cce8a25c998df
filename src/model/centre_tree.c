/*
 * centre_tree.c
 *	  A tree of centres that tells each row of a new run which cell it belongs in.
 *
 * Flat k-means makes the best cells, but its time grows with the square of the rows.  So we cut a
 * sample by k-means into up to 16 clusters, and each of those again, down to leaves that stand for
 * one cell each.  If every row followed the nearest centre down, the first cuts would part many
 * close rows for good.  A row therefore follows the few nearest centres of each level, and joins
 * the nearest leaf that it meets.
 *
 * The tree is not stored.  The centres that a search uses are those of the blocks as written.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/centre_tree.h"
#include "model/kmeans.h"

#define FANOUT OMNI_TILE_ROWS

/* A row follows so many centres of each level. */
#define BEAM 8

/* A node's centres are fitted to at most so many points for each, in so many rounds. */
#define TRAINING_POINTS 128
#define TRAINING_ROUNDS 6

/* Points that are not parted by then are nearly equal, and stay in one leaf. */
#define MAX_DEPTH 12

/* No node gets children once the nodes take so many bytes. */
#define MAX_SIZE (256 * 1024 * 1024)

#define LEAF PG_UINT32_MAX

struct OmniCentreNode
{
	uint32 count;
	uint32 children[FANOUT]; /* the numbers of nodes, or LEAF */

	/*
	 * The mean of a few points is farther from any other point than the cluster's true centre is,
	 * by this much in the square.  Unless that is allowed for, large clusters grow larger.
	 */
	int32 noise[FANOUT];
	uint8 centres[OMNI_TREE_COORDINATES * OMNI_TILE_ROWS]; /* a tile */
};

typedef struct Growth
{
	StringInfo nodes;
	int ncoords;
	int leaf_points;
} Growth;

/* A centre that a row follows. */
typedef struct Lead
{
	int32 square;
	uint32 number; /* of the node below it, or of the leaf */
} Lead;

/* A number that lets the levels below have about as many children as this one. */
static int
choose_fanout(double leaves)
{
	if (leaves <= FANOUT)
		return Max((int) leaves, 1);
	return (int) Min(ceil(pow(leaves, 1 / ceil(log(leaves) / log(FANOUT)))), FANOUT);
}

/*
 * Sort points by their nearest mean, but otherwise keep their order.  Mean i's start at starts[i].
 */
static void
distribute(const OmniMeans *means, const uint8 **points, int n, int *starts)
{
	const uint8 **sorted = palloc_extended(n * sizeof(uint8 *), MCXT_ALLOC_HUGE);
	uint8 *nearest = palloc(n);
	int next[FANOUT];

	memset(starts, 0, (FANOUT + 1) * sizeof(int));
	for (int i = 0; i < n; i++)
	{
		omni_check_interrupts();
		nearest[i] = omni_nearest_mean(means, points[i]);
		starts[nearest[i] + 1]++;
	}
	for (int m = 0; m < FANOUT; m++)
	{
		next[m] = starts[m];
		starts[m + 1] += starts[m];
	}
	for (int i = 0; i < n; i++)
		sorted[next[nearest[i]]++] = points[i];
	memcpy(points, sorted, n * sizeof(uint8 *));
	pfree(sorted);
	pfree(nearest);
}

/* Give a node a further child, with the centre of one or more points. */
static void
add_centre(OmniCentreNode *node, const uint8 **points, int n, int ncoords)
{
	double spread = omni_put_centre(points, n, ncoords, node->centres, (int) node->count);

	node->noise[node->count] = (int32) (spread / n);
	node->children[node->count++] = LEAF;
}

/*
 * A node is numbered before those below it, so the leaves of any subtree have consecutive numbers.
 */
static uint32
grow(const Growth *growth, const uint8 **points, int n, int depth)
{
	StringInfo nodes = growth->nodes;
	int ncoords = growth->ncoords;
	int wanted = choose_fanout(rint((double) n / growth->leaf_points));
	OmniMeans means =
		omni_kmeans_fit(points, Min(n, wanted * TRAINING_POINTS), ncoords, wanted, TRAINING_ROUNDS);
	uint32 number = nodes->len / sizeof(OmniCentreNode);
	OmniCentreNode node = {0};
	int starts[FANOUT + 1];

	distribute(&means, points, n, starts);
	pfree(means.means);
	appendStringInfoSpaces(nodes, sizeof(node));
	for (int m = 0; m < FANOUT; m++)
	{
		int count = starts[m + 1] - starts[m];

		/* Rows that would have followed so small a cluster find the next nearest. */
		if (count < Min(n, growth->leaf_points / 4))
			continue;
		add_centre(&node, points + starts[m], count, ncoords);
		if (count > 2 * growth->leaf_points && count < n && depth < MAX_DEPTH &&
			nodes->len < MAX_SIZE)
			node.children[node.count - 1] = grow(growth, points + starts[m], count, depth + 1);
	}
	((OmniCentreNode *) nodes->data)[number] = node;
	return number;
}

uint32
omni_centre_tree_grow(StringInfo nodes, const uint8 **points, int n, int ncoords, int leaf_points)
{
	return grow(&(Growth){nodes, ncoords, leaf_points}, points, n, 0);
}

/* Add a lead to a list that is sorted by square, and that drops its last if it is full. */
static inline int
add_lead(Lead *leads, int count, Lead lead)
{
	int place = Min(count, BEAM - 1);

	if (count == BEAM && leads[place].square <= lead.square)
		return count;
	for (; place > 0 && leads[place - 1].square > lead.square; place--)
		leads[place] = leads[place - 1];
	leads[place] = lead;
	return Min(count + 1, BEAM);
}

uint32
omni_centre_tree_leaf(const OmniCentreNode *nodes, uint32 root, const uint8 *point, int ncoords)
{
	int16 words[OMNI_TREE_COORDINATES];
	Lead leads[BEAM] = {{.number = root}};
	Lead best = {.square = PG_INT32_MAX};

	omni_point_widen(point, ncoords, words);
	for (int count = 1; count > 0;)
	{
		Lead next[BEAM];
		int nnext = 0;

		for (int i = 0; i < count; i++)
		{
			const OmniCentreNode *node = &nodes[leads[i].number];
			int32 squares[FANOUT];

			omni_kernel->sieve_tile[OMNI_NORM_L2](node->centres, ncoords / 2, words, PG_INT32_MAX,
												  PG_UINT16_MAX, squares);
			for (uint32 child = 0; child < node->count; child++)
			{
				int32 square = squares[child] - node->noise[child];

				if (node->children[child] != LEAF)
					nnext = add_lead(next, nnext, (Lead){square, node->children[child]});
				else if (square < best.square)
					best = (Lead){square, leads[i].number * FANOUT + child};
			}
		}
		memcpy(leads, next, nnext * sizeof(Lead));
		count = nnext;
	}
	return best.number;
}
