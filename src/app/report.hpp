#pragma once

#include <string>

#include "core/reporter.hpp"
#include "io/files.hpp"

namespace modal::detail {

/// Tries this build on the calling rank alone, and writes a page in Markdown: the machine, the self-test, and each of
/// the `jobs` (see report_jobs.yaml) with its time and its distance from a host's results. The page grows step by step,
/// so it also tells where a crash happened. Throws at the end if anything failed.
void write_report(const Path& page, const std::string& jobs, Reporter& reporter);

}  // namespace modal::detail
