"""The search for a maximum: `local` within `constraints`, then `multistart` from more `starts`."""
