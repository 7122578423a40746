#include "core/comm.hpp"

#include <cstdint>
#include <new>

#include <tarry/error.hpp>
#include <tarry/session.hpp>

#include "core/errand.hpp"
#include "core/messages.hpp"

namespace tarry {
namespace {

enum Kind : char { input = 'i', solve = 's', other = 'o' };

/// The failure as a letter for its kind, followed by its message.
std::string encode(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const InputError& error) {
    return char{input} + std::string(error.what());
  } catch (const SolveError& error) {
    return char{solve} + std::string(error.what());
  } catch (const std::bad_alloc&) {
    return char{other} + std::string("out of memory");
  } catch (const std::exception& error) {
    return char{other} + std::string(error.what());
  } catch (...) {
    return char{other} + std::string("an exception that is not a std::exception");
  }
}

}  // namespace

Comm::Comm(MPI_Comm comm) : comm_(comm) {
  MPI_Comm_rank(comm, &rank_);
  MPI_Comm_size(comm, &size_);
}

Comm Comm::adopt(MPI_Comm comm) {
  Comm adopted(comm);
  adopted.owner_ = std::shared_ptr<void>(nullptr, [comm](void*) mutable { MPI_Comm_free(&comm); });
  return adopted;
}

Comm Comm::duplicate(MPI_Comm comm) {
  // Unlike MPI_Comm_dup, a split leaves behind the attributes that PETSc hangs on a communicator.
  return Comm(comm).split(0);
}

Comm Comm::split(int colour) const {
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(comm_, colour, rank_, &part);
  return adopt(part);
}

Comm Comm::node() const {
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split_type(comm_, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &part);
  return adopt(part);
}

void Comm::reduce(std::span<double> values, MPI_Op op) const {
  Errand::run_if_due();
  if (size_ == 1) return;
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, op,
                comm_);
}

double Comm::sum(double value) const {
  sum({&value, 1});
  return value;
}

double Comm::max(double value) const {
  max({&value, 1});
  return value;
}

void Comm::broadcast(std::string& text, int root) const {
  if (size_ == 1) return;
  std::uint64_t length = text.size();
  MPI_Bcast(&length, 1, MPI_UINT64_T, root, comm_);
  text.resize(length);
  MPI_Bcast(text.data(), static_cast<int>(length), MPI_CHAR, root, comm_);
}

int Comm::first_rank_with(bool flag) const {
  return static_cast<int>(-max(-static_cast<double>(flag ? rank_ : size_)));
}

void Comm::throw_if_any(const std::exception_ptr& failure) const {
  const int first = first_rank_with(failure != nullptr);
  if (first == size_) return;
  std::string text = rank_ == first ? encode(failure) : std::string();
  broadcast(text, first);
  const std::string message = text.substr(1);
  if (text.front() == input) throw InputError(message);
  if (text.front() == solve) throw SolveError(message);
  throw CollectiveError(message);
}

void collectively(MPI_Comm comm, const std::function<void()>& work) { Comm(comm).together(work); }

}  // namespace tarry
