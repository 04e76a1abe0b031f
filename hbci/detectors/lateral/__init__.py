"""Left or right from the side on which alpha rises, after Tonin et al. 2012. Flags and profiles call it covert."""
