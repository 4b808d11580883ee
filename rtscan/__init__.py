"""The science of single-needle scanning EMG."""
