"""Stage 3: from columns and their roles to histories, counts, catches and batches."""
