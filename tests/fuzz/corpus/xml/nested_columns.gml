<c><member><f><a><Point/><geom><Point/></geom></a><d><Point/><b><Point/></b></d></f></member></c>
