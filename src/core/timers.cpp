#include "core/timers.hpp"

#include "core/backend.hpp"

namespace modal::detail {
namespace {

std::string open_path;
std::map<std::string, double> totals;

}  // namespace

Region::Region(const std::string& name) : parent_length_(open_path.size()) {
  open_path += open_path.empty() ? name : "." + name;
  push_tool_region("Modal::" + name);
}

Region::~Region() {
  pop_tool_region();
  totals[open_path] += watch_.seconds();
  open_path.resize(parent_length_);
}

const std::map<std::string, double>& timings() { return totals; }

void reset_timings() { totals.clear(); }

}  // namespace modal::detail
