#pragma once

#include <petscviewer.h>

#include "core/options.hpp"
#include "core/petsc.hpp"

namespace tarry {

/// The viewer that an option names in PETSc's way, as in `-dm_view ascii:grid.txt:ascii_info`.
/// Calls are collective, and throw `InputError` if it cannot be opened or cannot show the object.
class Viewer {
 public:
  Viewer(const Comm& comm, Setting option);

  template <class Object>
  void show(Object object) const {
    show_object(reinterpret_cast<PetscObject>(object));
  }

 private:
  void show_object(PetscObject object) const;

  Setting option_;
  Owned<PetscViewer> viewer_;
  PetscViewerFormat format_ = PETSC_VIEWER_DEFAULT;
};

}  // namespace tarry
