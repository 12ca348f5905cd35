"""The built-in solver against closed forms and laboratory data. The tests run the same cases, smaller."""
