#include "core/petsc.hpp"

#include <fmt/format.h>

#include <tarry/error.hpp>

#include "core/forwarded_options.hpp"
#include "core/text.hpp"

namespace tarry {

void check(PetscErrorCode code, const char* caller) {
  if (code == PetscErrorCode{}) return;
  const char* text = nullptr;
  static_cast<void>(PetscErrorMessage(code, &text, nullptr));
  throw Error(fmt::format("PETSc failed in {}: {}", caller, text != nullptr ? text : "no reason"));
}

std::optional<std::string> complaint_of(const std::function<PetscErrorCode()>& call) {
  std::string message;
  const auto keep_message = [](MPI_Comm, int, const char*, const char*, PetscErrorCode code,
                               PetscErrorType type, const char* text, void* kept) {
    if (type == PETSC_ERROR_INITIAL && text != nullptr) *static_cast<std::string*>(kept) = text;
    return code;
  };
  check(PetscPushErrorHandler(keep_message, &message));
  const std::shared_ptr<void> popper(nullptr,
                                     [](void*) { static_cast<void>(PetscPopErrorHandler()); });
  const PetscErrorCode code = call();
  if (code == PETSC_ERR_MEM) check(code);
  // The user never wrote the prefix under which the options were passed on.
  if (const std::size_t stem = message.find(ForwardedOptions::stem); stem != std::string::npos) {
    message.erase(stem, message.find('_', stem + ForwardedOptions::stem.size()) + 1 - stem);
  }
  return code == PetscErrorCode{} ? std::nullopt : std::optional(abridged(message, 300));
}

void check_options(const std::function<PetscErrorCode()>& call) {
  if (const auto complaint = complaint_of(call))
    throw InputError(ForwardedOptions::place_of(*complaint) +
                     "PETSc cannot work with these options: " + *complaint);
}

ArrayVec::ArrayVec(const Comm& comm, std::size_t local_size, int block_size) {
  const auto size = static_cast<PetscInt>(local_size);
  if (comm.size() == 1) {
    check(VecCreateSeqWithArray(comm.get(), block_size, size, nullptr, vec_.out()));
  } else {
    check(VecCreateMPIWithArray(comm.get(), block_size, size, PETSC_DECIDE, nullptr, vec_.out()));
  }
}

Vec ArrayVec::on(const double* data) {
  check(VecResetArray(vec_.get()));
  check(VecPlaceArray(vec_.get(), data));
  return vec_.get();
}

}  // namespace tarry
