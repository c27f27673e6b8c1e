"""Igor Pro waves, as Scienta's and SPECS's software writes them: .ibw, .pxt, .pxp and .itx."""
