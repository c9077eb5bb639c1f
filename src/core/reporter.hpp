#pragma once

#include <string>
#include <vector>

namespace modal::detail {

/// Receives a computation's notes, progress and warnings. This base class keeps the warnings and drops the rest.
class Reporter {
 public:
  virtual ~Reporter() = default;

  virtual void note(const std::string& /*message*/) {}
  virtual void progress(const std::string& /*stage*/, double /*fraction*/) {}
  virtual void warn(const std::string& message) { warnings_.push_back(message); }

  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  std::vector<std::string> warnings_;
};

}  // namespace modal::detail
