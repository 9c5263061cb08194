"""Who and what is in the cabin."""
