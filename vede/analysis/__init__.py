"""A module for each public function, and what they share. Heavy libraries are imported late."""
