#pragma once

// What input and result files call the members of each enumeration, in its order.

#include "io/text.hpp"
#include "projection/costs.hpp"

namespace modal::detail {

inline const Names integrator_names{"spline", "hermite", "trapezium"};
inline const Names family_names{"legendre", "fourier", "tabulated", "carrier", "powers"};
inline const Names order_names{"shell", "degree", "distance"};
inline const Names method_names{method_name(Method::automatic), method_name(Method::separable),
                                method_name(Method::direct), method_name(Method::sampled)};
inline const Names weight_names{"exact", "gosper"};
inline const Names kernel_path_names{"auto", "teams", "batches"};
inline const Names field_names{"T", "E"};

}  // namespace modal::detail
