<FeatureCollection><featureMember><a:place><a:route><g:LineString srsName="urn:x"><g:posList/></g:LineString></a:route>
<geom><Point/></geom><b><Point/></b></a:place></featureMember>
<members><SubCollection><member><road><geometry><Curve/></geometry></road></member></SubCollection></members>
</FeatureCollection>
