"""`archsim sweep`. The package has another name because `archsim.sweep` is the public function."""
