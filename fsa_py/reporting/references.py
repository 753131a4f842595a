"""The works that a methods paragraph may credit, under the names by which it cites them.

The details are as the manuals of FSA, RMark, R2ucare, recapr, secr and wiqid list them, and as
Cowen and others (2014) do.
"""

REFERENCES = {
    "Brownie et al. 1993": "Brownie, C., Hines, J. E., Nichols, J. D., Pollock, K. H. and "
    "Hestbeck, J. B. (1993). Capture-recapture studies for multiple strata including "
    "non-Markovian transitions. Biometrics 49: 1173–1187.",
    "Burnham and Anderson 2002": "Burnham, K. P. and Anderson, D. R. (2002). Model selection and "
    "multimodel inference: a practical information-theoretic approach. Springer, New York.",
    "Burnham et al. 1987": "Burnham, K. P., Anderson, D. R., White, G. C., Brownie, C. and "
    "Pollock, K. H. (1987). Design and analysis methods for fish survival experiments based on "
    "release-recapture. American Fisheries Society Monograph 5.",
    "Carle and Strub 1978": "Carle, F. L. and Strub, M. R. (1978). A new method for estimating "
    "population size from removal data. Biometrics 34: 621–630.",
    "Cowen et al. 2014": "Cowen, L. L. E., Besbeas, P., Morgan, B. J. T. and Schwarz, C. J. "
    "(2014). A comparison of abundance estimates from extended batch-marking and "
    "Jolly–Seber-type experiments. Ecology and Evolution 4: 210–218.",
    "Darroch 1961": "Darroch, J. N. (1961). The two-sample capture-recapture census when tagging "
    "and sampling are stratified. Biometrika 48: 241–260.",
    "Fletcher 2012": "Fletcher, D. (2012). Estimating overdispersion when fitting a generalized "
    "linear model to sparse data. Biometrika 99: 230–237.",
    "Huggins 1989": "Huggins, R. M. (1989). On the statistical analysis of capture experiments. "
    "Biometrika 76: 133–140.",
    "Jolly 1965": "Jolly, G. M. (1965). Explicit estimates from capture-recapture data with both "
    "death and immigration: stochastic model. Biometrika 52: 225–247.",
    "Kendall et al. 1997": "Kendall, W. L., Nichols, J. D. and Hines, J. E. (1997). Estimating "
    "temporary emigration using capture-recapture data with Pollock's robust design. "
    "Ecology 78: 563–578.",
    "Lebreton et al. 1992": "Lebreton, J.-D., Burnham, K. P., Clobert, J. and Anderson, D. R. "
    "(1992). Modeling survival and testing biological hypotheses using marked animals: a unified "
    "approach with case studies. Ecological Monographs 62: 67–118.",
    "Otis et al. 1978": "Otis, D. L., Burnham, K. P., White, G. C. and Anderson, D. R. (1978). "
    "Statistical inference from capture data on closed animal populations. "
    "Wildlife Monographs 62.",
    "Pledger 2000": "Pledger, S. (2000). Unified maximum likelihood estimates for closed "
    "capture-recapture models using mixtures. Biometrics 56: 434–442.",
    "Pradel et al. 2003": "Pradel, R., Wintrebert, C. M. A. and Gimenez, O. (2003). A proposal "
    "for a goodness-of-fit test to the Arnason-Schwarz multisite capture-recapture model. "
    "Biometrics 59: 43–53.",
    "Ricker 1975": "Ricker, W. E. (1975). Computation and interpretation of biological statistics "
    "of fish populations. Bulletin of the Fisheries Research Board of Canada 191.",
    "Schwarz and Arnason 1996": "Schwarz, C. J. and Arnason, A. N. (1996). A general methodology "
    "for the analysis of capture-recapture experiments in open populations. "
    "Biometrics 52: 860–873.",
    "Seber 1965": "Seber, G. A. F. (1965). A note on the multiple recapture census. "
    "Biometrika 52: 249–259.",
    "Seber 1982": "Seber, G. A. F. (1982). The estimation of animal abundance and related "
    "parameters, second edition.",
    "Stanley and Burnham 1999": "Stanley, T. R. and Burnham, K. P. (1999). A closure test for "
    "time-specific capture-recapture data. Environmental and Ecological Statistics 6: 197–209.",
}


def cited_in(text: str) -> list[str]:
    """The references of the works that a text cites.

    >>> cited_in("Limits are Jolly's (Jolly 1965).")[0][:19]
    'Jolly, G. M. (1965)'
    """
    return [reference for citation, reference in REFERENCES.items() if citation in text]
