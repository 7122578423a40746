#include "problem/vec_callbacks.hpp"

#include <fmt/format.h>

#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <tarry/error.hpp>

namespace tarry {
namespace {

/// Keeps the first words of an error. PETSc's usual handler would print them, and end any rank but
/// the first that raises an error on a communicator.
PetscErrorCode keep_first_error(MPI_Comm /*comm*/, int line, const char* /*function*/,
                                const char* file, PetscErrorCode code, PetscErrorType /*type*/,
                                const char* text, void* kept) {
  std::string& message = *static_cast<std::string*>(kept);
  if (message.empty())
    message =
        fmt::format("{} ({}:{})", text != nullptr ? text : "", file != nullptr ? file : "", line);
  return code;
}

}  // namespace

/// A `Vec` as the DM makes it, which shows an array for the length of one call.
class LentVec {
 public:
  /// Collective. Without a DM it has `size` entries.
  LentVec(const Comm& comm, DM dm, std::size_t size) {
    check(dm != nullptr
              ? DMCreateGlobalVector(dm, vec_.out())
              : VecCreateMPI(comm.get(), static_cast<PetscInt>(size), PETSC_DECIDE, vec_.out()));
  }
  /// With ghost points, or with nothing if `dm` is null.
  explicit LentVec(DM dm) {
    if (dm != nullptr) check(DMCreateLocalVector(dm, vec_.out()));
  }

  Vec to_write(std::span<double> values) {
    check(VecPlaceArray(vec_.get(), values.data()));
    is_lent_ = true;
    return vec_.get();
  }

  Vec to_read(std::span<const double> values) {
    if (is_lent_) return vec_.get();
    check(VecPlaceArray(vec_.get(), values.data()));
    is_lent_ = true;
    check(VecLockReadPush(vec_.get()));
    is_locked_ = true;
    return vec_.get();
  }

  void take_back() noexcept {
    if (std::exchange(is_locked_, false)) static_cast<void>(VecLockReadPop(vec_.get()));
    if (std::exchange(is_lent_, false)) static_cast<void>(VecResetArray(vec_.get()));
  }

 private:
  Owned<Vec> vec_;
  bool is_lent_ = false;
  bool is_locked_ = false;
};

/// The `Vec`s of one system.
class VecLender {
 public:
  /// Collective.
  explicit VecLender(const System& system)
      : dm_(system.dm.get()),
        rank_(system.comm.rank()),
        out_(system.comm, dm_.get(), system.layout.size()) {
    // A delay of zero shares its ghost points with u, so either may have them unasked.
    bool present_has_ghosts = system.wants_ghosts;
    for (const Lag& lag : system.delays)
      present_has_ghosts = present_has_ghosts || (lag.is_present() && lag.wants_ghosts);
    for (const Lag& lag : system.delays) {
      const bool is_links = lag.kind == Lag::Kind::remote;
      global_.emplace_back(system.comm, is_links ? nullptr : dm_.get(),
                           is_links ? lag.size : system.layout.size());
      const bool has_ghosts = lag.is_present() ? present_has_ghosts : lag.wants_ghosts;
      local_.emplace_back(has_ghosts ? dm_.get() : nullptr);
    }
    global_.emplace_back(system.comm, dm_.get(), system.layout.size());
    local_.emplace_back(present_has_ghosts ? dm_.get() : nullptr);
  }

  [[nodiscard]] Problem::Vectors show(const StateData& state) { return {state.view(), *this}; }
  Vec lend(std::span<double> out) { return out_.to_write(out); }

  /// Runs `body`, and takes back all that it was lent.
  /// @throws Error if it returns an error code.
  template <class Body>
  void call(const char* what, double t, const Body& body) {
    std::string message;
    check(PetscPushErrorHandler(keep_first_error, &message));
    const std::unique_ptr<VecLender, void (*)(VecLender*)> ending(this, [](VecLender* self) {
      self->out_.take_back();
      for (LentVec& vec : self->global_) vec.take_back();
      for (LentVec& vec : self->local_) vec.take_back();
      static_cast<void>(PetscPopErrorHandler());
    });
    const PetscErrorCode code = body();
    if (code == PetscErrorCode{}) return;
    throw Error(fmt::format("the {} function returned error code {} at t = {:g} on rank {}{}{}",
                            what, static_cast<int>(code), t, rank_, message.empty() ? "" : ": ",
                            message));
  }

 private:
  friend class Problem::Vectors;

  Owned<DM> dm_;
  int rank_;
  LentVec out_;
  // For each delay, and last for u.
  std::vector<LentVec> global_;
  std::vector<LentVec> local_;
};

DM Problem::Vectors::dm() const { return lender_->dm_.get(); }

Vec Problem::Vectors::u() const { return lender_->global_.back().to_read(state_.u()); }

Vec Problem::Vectors::local_u() const { return lender_->local_.back().to_read(state_.ghosted_u()); }

Vec Problem::Vectors::delayed(Delay delay) const {
  const std::span<const double> values = state_.delayed(delay);
  return lender_->global_[delay.index_].to_read(values);
}

Vec Problem::Vectors::local(Delay delay) const {
  const std::span<const double> values = state_.ghosted(delay);
  return lender_->local_[delay.index_].to_read(values);
}

void VecCallbacks::adapt(System& system, Callbacks& callbacks) const {
  if (!g && !jacobian && !history) return;
  const auto lender = std::make_shared<VecLender>(system);
  if (g) {
    callbacks.g = [lender, function = g](const StateData& state, std::span<double> out) {
      lender->call("right-hand side", state.t,
                   [&] { return function(lender->show(state), lender->lend(out)); });
    };
  }
  if (jacobian) {
    callbacks.by_present = [lender, fill = jacobian, held = matrix](const StateData& state) {
      lender->call("Jacobian", state.t, [&] { return fill(lender->show(state), held.get()); });
      return held.get();
    };
  }
  if (history) {
    system.history = [lender, function = history](double t, std::span<double> u) {
      lender->call("history", t, [&] { return function(t, lender->lend(u)); });
    };
  }
}

}  // namespace tarry
