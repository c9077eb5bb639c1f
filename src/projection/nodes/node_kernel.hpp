#pragma once

// The sum over triples of nodes. With the multipoles as nodes and h^2 as weights it is the direct method; with a few
// of them and the weights of their cardinal functions it is the sampled one. A unit of work is one pair of nodes,
// and the job's sum is the matrix.

#include <memory>
#include <vector>

#include "parallel/job.hpp"
#include "projection/nodes/node_tables.hpp"
#include "projection/nodes/triple_weights.hpp"

namespace modal::detail {

std::unique_ptr<Job> node_job(const Problem& problem, NodeArrays arrays, std::vector<PairRow> rows,
                              std::unique_ptr<TripleWeights> weights, const Parallelism& parallelism);

}  // namespace modal::detail
