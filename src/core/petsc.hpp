#pragma once

#include <petscmat.h>

#include <exception>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <utility>

#include "core/comm.hpp"

namespace tarry {

static_assert(std::is_same_v<PetscScalar, double>, "tarry needs a real, double-precision PETSc");

/// Turns a failed PETSc call into an `Error` that names the calling function.
void check(PetscErrorCode code, const char* caller = __builtin_FUNCTION());

/// For a collective call that fails only if the user's options are wrong, and then on all ranks.
/// @throws InputError with PETSc's own words, and no trace.
void check_options(const std::function<PetscErrorCode()>& call);
/// The same, but it returns those words if the call fails.
std::optional<std::string> complaint_of(const std::function<PetscErrorCode()>& call);

/// Carries an exception from a callback past PETSc's C code.
class CallbackGuard {
 public:
  template <class Body>
  PetscErrorCode run(Body&& body) noexcept {
    try {
      body();
    } catch (...) {
      if (!pending_) pending_ = std::current_exception();
      return PETSC_ERR_USER;
    }
    return {};
  }
  /// Takes the code of the call that ran the callbacks.
  PetscErrorCode finish(PetscErrorCode code) {
    if (pending_) std::rethrow_exception(std::exchange(pending_, nullptr));
    return code;
  }

 private:
  std::exception_ptr pending_;
};

/// Converts to any type of function, for callbacks whose declared type differs between versions.
struct AnyFunction {
  void (*pointer)();
  template <class Function>
  operator Function*() const {
    return reinterpret_cast<Function*>(pointer);
  }
};

/// This rank's entries of a `Vec`, for as long as it lives. `T` is double, or const double.
template <class T>
class Entries {
 public:
  explicit Entries(Vec vec) : vec_(vec) {
    check(VecGetLocalSize(vec, &size_));
    if constexpr (std::is_const_v<T>) {
      check(VecGetArrayRead(vec, &data_));
    } else {
      check(VecGetArray(vec, &data_));
    }
  }
  ~Entries() {
    if constexpr (std::is_const_v<T>) {
      static_cast<void>(VecRestoreArrayRead(vec_, &data_));
    } else {
      static_cast<void>(VecRestoreArray(vec_, &data_));
    }
  }
  Entries(const Entries&) = delete;
  Entries& operator=(const Entries&) = delete;

  [[nodiscard]] std::span<T> values() const { return {data_, static_cast<std::size_t>(size_)}; }

 private:
  Vec vec_;
  T* data_ = nullptr;
  PetscInt size_ = 0;
};

/// Holds one reference to a PETSc object. A raw `Vec`, `Mat` or `DM` always means borrowed.
/// Dropping the last reference is collective.
template <class T>
class Owned {
 public:
  Owned() = default;
  /// Takes a further reference to an object that someone else holds.
  explicit Owned(T object) : object_(object) {
    if (object != nullptr) check(PetscObjectReference(reinterpret_cast<PetscObject>(object)));
  }
  Owned(const Owned& other) : Owned(other.object_) {}
  Owned(Owned&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Owned& operator=(Owned other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Owned() { release(); }

  [[nodiscard]] T get() const { return object_; }
  explicit operator bool() const { return object_ != nullptr; }

  /// Where a PETSc constructor puts its result: `check(VecDuplicate(u, work.out()))`.
  T* out() {
    release();
    return &object_;
  }

 private:
  void release() noexcept {
    if (object_ == nullptr) return;
    static_cast<void>(PetscObjectDereference(reinterpret_cast<PetscObject>(object_)));
    object_ = nullptr;
  }

  T object_ = nullptr;
};

/// A `Vec` with no storage of its own, which lends an array to PETSc calls.
class ArrayVec {
 public:
  /// Collective.
  ArrayVec(const Comm& comm, std::size_t local_size, int block_size = 1);
  /// With the layout and the DM of `vec`.
  explicit ArrayVec(Owned<Vec> vec) : vec_(std::move(vec)) {}

  /// Points the vector at `data`, until the next call. PETSc must not write to a const array.
  Vec on(const double* data);

 private:
  Owned<Vec> vec_;
};

}  // namespace tarry
