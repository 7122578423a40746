#include "core/errand.hpp"

#include <utility>

namespace tarry {
namespace {

/// A look for messages takes a small share of this.
constexpr std::chrono::milliseconds rest_between_errands{1};

Errand* newest_errand = nullptr;

}  // namespace

Errand::Errand(std::function<void()> job)
    : job_(std::move(job)), outer_(std::exchange(newest_errand, this)) {}

Errand::~Errand() { newest_errand = outer_; }

void Errand::run_if_due() {
  if (newest_errand == nullptr || std::chrono::steady_clock::now() < newest_errand->due_) return;
  // The job may have reductions of its own.
  Errand* const errand = std::exchange(newest_errand, nullptr);
  errand->job_();
  errand->due_ = std::chrono::steady_clock::now() + rest_between_errands;
  newest_errand = errand;
}

}  // namespace tarry
