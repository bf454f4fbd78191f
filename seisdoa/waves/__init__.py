"""Wave models, which predict how a wave crosses an array, and the slowness that they measure."""
