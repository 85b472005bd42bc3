"""One reserve from paid, incurred and exposure, with a range whose constants were fitted to real outcomes."""
