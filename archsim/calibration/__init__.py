"""`archsim calibrate`. The package has another name because `archsim.calibrate` is the public function."""
