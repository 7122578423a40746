#include "core/viewer.hpp"

#include <functional>
#include <memory>
#include <utility>

namespace tarry {
namespace {

void blame(const Setting& option, const std::function<PetscErrorCode()>& call) {
  if (const auto complaint = complaint_of(call)) option.refuse("fails: " + *complaint);
}

Owned<PetscViewer> open_viewer(MPI_Comm comm, const Setting& option, PetscViewerFormat& format) {
  PetscOptions own = nullptr;
  check(PetscOptionsCreate(&own));
  const std::shared_ptr<void> destroyer(
      nullptr, [&](void*) { static_cast<void>(PetscOptionsDestroy(&own)); });
  check(PetscOptionsSetValue(own, "-view", option.value.empty() ? nullptr : option.value.c_str()));
  Owned<PetscViewer> viewer;
  PetscBool is_given = PETSC_FALSE;
  blame(option, [&] {
#if PETSC_VERSION_GE(3, 22, 0)
    return PetscOptionsCreateViewer(comm, own, nullptr, "-view", viewer.out(), &format, &is_given);
#else
    return PetscOptionsGetViewer(comm, own, nullptr, "-view", viewer.out(), &format, &is_given);
#endif
  });
  return viewer;
}

}  // namespace

Viewer::Viewer(const Comm& comm, Setting option) : option_(std::move(option)) {
  // Rank 0 alone opens a file, and the others would not hear that it failed.
  if (comm.size() > 1) comm.on_root([&] { open_viewer(PETSC_COMM_SELF, option_, format_); });
  viewer_ = open_viewer(comm.get(), option_, format_);
}

void Viewer::show_object(PetscObject object) const {
  check(PetscViewerPushFormat(viewer_.get(), format_));
  blame(option_, [&] { return PetscObjectView(object, viewer_.get()); });
  check(PetscViewerPopFormat(viewer_.get()));
  check(PetscViewerFlush(viewer_.get()));
}

}  // namespace tarry
