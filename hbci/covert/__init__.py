"""Left or right from lateralised alpha, with no flicker and no eye movement."""
