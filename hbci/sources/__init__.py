"""Live EEG: amplifiers, recordings paced in real time, and the simulator."""
