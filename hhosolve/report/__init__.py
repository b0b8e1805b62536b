"""Drawing results: pictures, charts, the page of a run and the plots of a study."""
