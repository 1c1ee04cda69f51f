/**
 * Made by scripts/chart-catalogues.mjs: the numbers, acronyms and types of the catalogues, without their descriptions.
 *
 * S-57 is from the tables of GDAL (MIT licence), which derive from the object catalogue of the International Hydrographic
 * Organization (IHO) and its inland and military additions. S-101 is an extract of the S-101 Feature Catalogue 2.0.0,
 * © IHO, under the IHO Document License. The extract is a modification that the IHO has not approved or adopted.
 */

export const S57_CLASSES = `
1:ADMARE 2:AIRARE 3:ACHBRT 4:ACHARE 5:BCNCAR 6:BCNISD 7:BCNLAT 8:BCNSAW 9:BCNSPP 10:BERTHS 11:BRIDGE 12:BUISGL
13:BUAARE 14:BOYCAR 15:BOYINB 16:BOYISD 17:BOYLAT 18:BOYSAW 19:BOYSPP 20:CBLARE 21:CBLOHD 22:CBLSUB 23:CANALS
24:CANBNK 25:CTSARE 26:CAUSWY 27:CTNARE 28:CHKPNT 29:CGUSTA 30:COALNE 31:CONZNE 32:COSARE 33:CTRPNT 34:CONVYR
35:CRANES 36:CURENT 37:CUSZNE 38:DAMCON 39:DAYMAR 40:DWRTCL 41:DWRTPT 42:DEPARE 43:DEPCNT 44:DISMAR 45:DOCARE
46:DRGARE 47:DRYDOC 48:DMPGRD 49:DYKCON 50:EXEZNE 51:FAIRWY 52:FNCLNE 53:FERYRT 54:FSHZNE 55:FSHFAC 56:FSHGRD
57:FLODOC 58:FOGSIG 59:FORSTC 60:FRPARE 61:GATCON 62:GRIDRN 63:HRBARE 64:HRBFAC 65:HULKES 66:ICEARE 67:ICNARE
68:ISTZNE 69:LAKARE 70:LAKSHR 71:LNDARE 72:LNDELV 73:LNDRGN 74:LNDMRK 75:LIGHTS 76:LITFLT 77:LITVES 78:LOCMAG
79:LOKBSN 80:LOGPON 81:MAGVAR 82:MARCUL 83:MIPARE 84:MORFAC 85:NAVLNE 86:OBSTRN 87:OFSPLF 88:OSPARE 89:OILBAR
90:PILPNT 91:PILBOP 92:PIPARE 93:PIPOHD 94:PIPSOL 95:PONTON 96:PRCARE 97:PRDARE 98:PYLONS 99:RADLNE 100:RADRNG
101:RADRFL 102:RADSTA 103:RTPBCN 104:RDOCAL 105:RDOSTA 106:RAILWY 107:RAPIDS 108:RCRTCL 109:RECTRC 110:RCTLPT
111:RSCSTA 112:RESARE 113:RETRFL 114:RIVERS 115:RIVBNK 116:ROADWY 117:RUNWAY 118:SNDWAV 119:SEAARE 120:SPLARE
121:SBDARE 122:SLCONS 123:SISTAT 124:SISTAW 125:SILTNK 126:SLOTOP 127:SLOGRD 128:SMCFAC 129:SOUNDG 130:SPRING
131:SQUARE 132:STSLNE 133:SUBTLN 134:SWPARE 135:TESARE 136:TS_PRH 137:TS_PNH 138:TS_PAD 139:TS_TIS 140:T_HMON
141:T_NHMN 142:T_TIMS 143:TIDEWY 144:TOPMAR 145:TSELNE 146:TSSBND 147:TSSCRS 148:TSSLPT 149:TSSRON 150:TSEZNE
151:TUNNEL 152:TWRTPT 153:UWTROC 154:UNSARE 155:VEGATN 156:WATTUR 157:WATFAL 158:WEDKLP 159:WRECKS 160:TS_FEB
161:ARCSLN 162:ASLXIS 163:NEWOBJ 300:M_ACCY 301:M_CSCL 302:M_COVR 303:M_HDAT 304:M_HOPA 305:M_NPUB 306:M_NSYS
307:M_PROD 308:M_QUAL 309:M_SDAT 310:M_SREL 311:M_UNIT 312:M_VDAT 400:C_AGGR 401:C_ASSO 402:C_STAC 500:$AREAS
501:$LINES 502:$CSYMB 503:$COMPS 504:$TEXTS 17000:achbrt 17001:achare 17002:canbnk 17003:depare 17004:dismar
17005:resare 17006:rivbnk 17007:sistat 17008:sistaw 17009:topmar 17010:berths 17011:bridge 17012:cblohd 17013:feryrt
17014:hrbare 17015:hrbfac 17016:lokbsn 17017:rdocal 17018:m_nsys 17050:notmrk 17051:wtwaxs 17052:wtwprf 17053:brgare
17054:bunsta 17055:comare 17056:hrbbsn 17057:lokare 17058:lkbspt 17059:prtare 17060:bcnwtw 17061:boywtw 17062:refdmp
17063:rtplpt 17064:termnl 17065:trnbsn 20484:atsctl 20486:imgare 20487:bchext 20488:bchprf 20489:bchare 20490:bedare
20492:centre 20494:histob 20496:divloc 20497:watloc 20498:drpzne 20499:envare 20500:fshare 20501:iscour 20502:lngare
20503:lndplc 20504:lndpnt 20505:lndste 20506:lndstp 20507:lndzne 20509:msiare 20510:mcmare 20514:qroute 20515:rdoare
20516:regasp 20517:sedlay 20518:seiare 20519:senanm 20520:shlloc 20521:seddep 20522:trfare 20523:twlscr 20524:turnpt
20525:viewpt 20526:btdare 20527:bprare 20528:lsrare 20529:pfdare 20530:resloc 20531:rkdare 20533:intwtr 20534:seaice
20535:iceadv 20536:brgare 20537:lndice 20538:icelin 20539:icerte 20540:icepol 20541:icelea 20542:icebrg 20543:icemov
20544:tfcrte 20717:u_defd 20718:smalbo 21485:m_clas 21486:m_vers 21487:m_line
`;

export const S57_ATTRIBUTES = {
  integer: `
2:BCNSHP 3:BUISHP 4:BOYSHP 10:CATBUA 11:CATCBL 12:CATCAN 13:CATCAM 14:CATCHP 15:CATCOA 16:CATCTR 17:CATCON 18:CATCOV
19:CATCRN 20:CATDAM 21:CATDIS 22:CATDOC 24:CATFNC 25:CATFRY 26:CATFIF 27:CATFOG 28:CATFOR 29:CATGAT 32:CATICE
33:CATINB 36:CATLAM 38:CATMFA 40:CATMOR 41:CATNAV 42:CATOBS 44:CATOLB 45:CATPLE 46:CATPIL 48:CATPRA 49:CATPYL
50:CATQUA 51:CATRAS 52:CATRTB 54:CATTRK 57:CATROD 58:CATRUN 59:CATSEA 60:CATSLC 63:CATSIL 64:CATSLO 67:CATTSS
69:CATWAT 70:CATWED 71:CATWRK 72:CATZOC 73:$SPACE 80:CSCALE 81:CONDTN 82:CONRAD 83:CONVIS 89:DUNITS 92:EXCLIT
93:EXPSOU 96:HUNITS 103:JRSDTN 104:$JUSTH 105:$JUSTV 107:LITCHR 109:MARSYS 110:MLTYLT 132:SCAMAX 133:SCAMIN 134:SCVAL1
135:SCVAL2 139:SIGFRQ 140:SIGGEN 145:SDISMX 146:SDISMN 161:T_ACWL 163:T_MTOD 165:T_TINT 170:$TINTS 171:TOPSHP
172:TRAFIC 185:VERDAT 187:WATLEV 188:CAT_TS 189:PUNITS 400:HORDAT 402:QUAPOS 17001:catdis 17005:verdat 17009:marsys
17051:catbnk 17052:catnmk 17055:clsdng 17063:fnctnm 17065:bunves 17112:catwwm 20489:brktyp 20491:brmchm 20492:brpctg
20493:brperd 20494:brprob 20495:orcard 20496:catadm 20497:catasr 20499:catbot 20500:catcgs 20501:catcas 20502:catfsh
20504:catmma 20505:catmsi 20506:catmea 20507:catpat 20508:catrep 20510:catsbl 20511:cattrf 20515:caircd 20524:dttdep
20525:dttnum 20526:divact 20528:exitus 20531:senfir 20532:sorfir 20534:gascon 20535:gendep 20536:gradnt 20541:senlst
20542:sorlst 20543:layptm 20546:laynum 20549:madsig 20550:magint 20552:migdir 20554:milden 20555:mnimnc 20558:mhclas
20561:miscls 20566:natsed 20568:nomden 20570:nmprob 20573:orgdat 20575:porsty 20579:revebn 20582:sbdcov 20584:snrfrq
20586:snrflc 20587:sonsig 20589:soudat 20593:ricsca 20594:magany 20595:stbacv 20597:srfzne 20603:tonage 20606:typton
20607:typewk 20608:unwrfm 20612:wbrcap 20615:hypcat 20616:souvel 20619:catbch 20620:clperc 20630:mntden 20631:mulcon
20633:navdif 20634:numrmn 20637:prsden 20639:rmnlmn 20640:sfptna 20641:sptnnd 20642:sfptns 20645:tgrfwt 20646:tdltyp
20647:typres 20652:onsonr 20658:cswidt 20660:znecol 20663:secido 20664:secpmk 20669:rwylen 20671:maxalt 20672:minalt
20673:maxftl 20674:minftl 20675:bverss 20676:mindep 20677:linech 20679:rclass 20680:popltn 20681:surtht 20684:icencn
20685:dgrhgt 20687:arecat 20688:exzres 20689:tarstg 20690:quarad 20693:ccmidx 20694:mlclas 20695:mgstyp 20696:iceact
20697:icesod 20699:icebnm 20700:icelnc 20701:icepty 20702:icepst 20703:icelty 20704:icelst 20705:icebsz 20706:icebsh
20707:icebdr 20711:icerdv 20712:icelnd 20713:seadir 20716:icecvt 22484:catcnf
`,
  list: `
7:CATAIR 8:CATACH 9:CATBRG 23:CATDPG 30:CATHAF 31:CATHLK 34:CATLND 35:CATLMK 37:CATLIT 39:CATMPA 43:CATOFP 47:CATPIP
53:CATROS 55:CATRSC 56:CATREA 61:CATSIT 62:CATSIW 65:CATSCF 66:CATSPM 68:CATVEG 75:COLOUR 76:COLPAT 94:FUNCTN
108:LITVIS 112:NATCON 113:NATSUR 114:NATQUA 123:PRODCT 125:QUASOU 131:RESTRN 149:STATUS 153:SURTYP 156:TECSOU
17000:catach 17002:catsit 17003:catsiw 17004:restrn 17006:catbrg 17007:catfry 17008:cathaf 17050:addmrk 17056:dirimp
17066:catbrt 17067:catbun 17068:catccl 17069:catcom 17070:cathbr 17071:catrfd 17072:cattml 17076:trshgd 20503:catimg
20518:dgmrlf 20556:mnimnt 20602:timeyr 20605:milact 20621:commns 20628:logtcs 20715:typshp 20718:staobj
`,
  number: `
5:BURDEP 78:$CSIZE 84:CURVEL 87:DRVAL1 88:DRVAL2 90:ELEVAT 91:ESTRNG 95:HEIGHT 97:HORACC 98:HORCLR 99:HORLEN
100:HORWID 101:ICEFAC 106:LIFCAP 117:ORIENT 127:RADIUS 136:SECTR1 137:SECTR2 142:SIGPER 144:SOUACC 154:$SCALE
173:VALACM 174:VALDCO 175:VALLMA 176:VALMAG 177:VALMXR 178:VALNMR 179:VALSOU 180:VERACC 181:VERCLR 182:VERCCL
183:VERCOP 184:VERCSA 186:VERLEN 401:POSACC 17057:disbk1 17058:disbk2 17059:disipu 17060:disipd 17061:eleva1
17062:eleva2 17064:wtwdis 17074:horcll 17075:horclw 20485:attutn 20486:vesbem 20487:bearng 20490:bulkdn 20521:depact
20522:deplyr 20523:discon 20527:vesdgh 20533:folinx 20537:grnsiz 20538:incltn 20548:veslen 20551:msstrg 20553:migspd
20572:orbobn 20583:shpspd 20585:snrrsc 20588:sndvel 20592:stfotn 20596:srfhgt 20600:swlhgt 20601:tdlrng 20604:twdbdp
20610:watclr 20611:wavlen 20613:lftwid 20614:rgtwid 20622:conlev 20638:prbrmn 20644:sminth 20648:undmnr 20649:umnrwb
20650:umrwob 20653:hfbmls 20654:lfbmls 20655:dtprob 20656:dsprob 20657:clprob 20659:csprob 20661:revfqy 20662:revgan
20682:upbear 20683:dnbear 20692:limanc 20708:icebsp 20709:icemax 20710:icemin 22488:vershf 22489:elvacc 22490:reflco
`,
  text: `
1:AGENCY 6:CALSGN 74:$CHARS 77:COMCHA 79:CPDATE 85:DATEND 86:DATSTA 102:INFORM 111:NATION 115:NMDATE 116:OBJNAM
118:PEREND 119:PERSTA 120:PICREP 121:PILDST 122:PRCTRY 124:PUBREF 126:RADWAL 128:RECDAT 129:RECIND 130:RYRMGV
138:SHIPAM 141:SIGGRP 143:SIGSEQ 147:SORDAT 148:SORIND 150:SURATH 151:SUREND 152:SURSTA 155:$SCODE 157:$TXSTR
158:TXTDSC 159:TS_TSP 160:TS_TSV 162:T_HWLW 164:T_THDF 166:T_TSVL 167:T_VAHC 168:TIMEND 169:TIMSTA 190:CLSDEF
191:CLSNAM 192:SYMINS 300:NINFOM 301:NOBJNM 302:NPLDST 303:$NTXST 304:NTXTDS 17073:comctn 17077:unlocd 20484:databa
20488:blndzn 20512:comsys 20516:authty 20517:scrdim 20519:datsnk 20520:debfld 20529:fldnam 20530:datfir 20540:datlst
20544:layrfn 20545:laytim 20547:legsta 20557:minern 20559:mnhsys 20560:mnssys 20562:miscom 20563:misdat 20564:misnme
20565:mwdcrn 20567:navsys 20569:notfnd 20571:oprtor 20574:orgntr 20576:quabch 20577:datren 20578:datres 20581:samret
20590:datspd 20598:surdat 20599:datsus 20617:accres 20618:apprch 20624:extdes 20625:indtry 20626:lndcon 20627:lsract
20629:manvrg 20632:navdes 20635:pierod 20636:pierdn 20643:sencov 20651:wpncov 20665:secown 20666:seccvt 20667:spcies
20668:swpdat 20670:actper 20678:identy 20686:depres 20691:condet 20698:iceadc 20714:traden 20719:icaocd 20720:txtdes
20721:objtrn 20722:objshp 22485:errell 22491:cpyrit 40000:updmsg
`,
};

export const S101_ATTRIBUTES = {
  boolean: `
basedOnFixedMarks dayOfWeekIsRange distanceMarkVisible flareStack fullSeafloorCoverageAchieved iMOAdopted inDispute
inTheWater isMRCC leastDepthOfDetectedFeaturesMeasured majorLight moireEffect multiplicityKnown openingBridge
radarConspicuous sectorArcExtension significantFeaturesDetected textRotation verticalClearanceUnlimited
visitorsMooring
`,
  complex: `
directionalCharacter featureName featuresDetected fixedDateRange frequencyPair horizontalClearanceFixed
horizontalClearanceOpen horizontalPositionUncertainty information lightSector measuredDistanceValue
multiplicityOfFeatures onlineResource orientation periodicDateRange radarWaveLength rhythmOfLight scheduleByDayOfWeek
sectorCharacteristics sectorInformation sectorLimit sectorLimitOne sectorLimitTwo shapeInformation signalSequence
spatialAccuracy speed surfaceCharacteristics surveyDateRange telecommunications tidalStreamPanelValues
tidalStreamValue timeIntervalsByDayOfWeek topmark valueOfLocalMagneticAnomaly verticalClearanceClosed
verticalClearanceFixed verticalClearanceOpen verticalClearanceSafe verticalUncertainty vesselSpeedLimit
zoneOfConfidence
`,
  integer: `
beaconShape bridgeConstruction bridgeFunction buildingShape buoyShape categoryOfAirportAirfield categoryOfAnchorage
categoryOfBuiltUpArea categoryOfCable categoryOfCanal categoryOfCardinalMark categoryOfCheckpoint categoryOfCoastline
categoryOfConveyor categoryOfCrane categoryOfDam categoryOfDock categoryOfDolphin categoryOfDumpingGround
categoryOfFence categoryOfFerry categoryOfFishingFacility categoryOfFogSignal categoryOfFortifiedStructure
categoryOfGate categoryOfHarbourFacility categoryOfHulk categoryOfIce categoryOfInstallationBuoy categoryOfLandRegion
categoryOfLandmark categoryOfLateralMark categoryOfLight categoryOfMarineFarmCulture categoryOfMilitaryPracticeArea
categoryOfMooringArea categoryOfNavigationLine categoryOfObstruction categoryOfOffshorePlatform
categoryOfOffshoreProductionArea categoryOfOilBarrier categoryOfOpeningBridge categoryOfPile
categoryOfPilotBoardingPlace categoryOfPipelinePipe categoryOfPreference categoryOfProductionArea categoryOfPylon
categoryOfRadarStation categoryOfRadarTransponderBeacon categoryOfRadioStation categoryOfRescueStation
categoryOfRestrictedArea categoryOfRoad categoryOfSchedule categoryOfSeaArea categoryOfShorelineConstruction
categoryOfSignalStationTraffic categoryOfSignalStationWarning categoryOfSiloTank categoryOfSlope
categoryOfSmallCraftFacility categoryOfSpecialPurposeMark categoryOfTemporalVariation categoryOfStructure
categoryOfTidalStream categoryOfVegetation categoryOfWaterTurbulence categoryOfWeedKelp categoryOfWreck
categoryOfZoneOfConfidenceInData colour colourPattern condition dataAssessment dayOfWeek distanceUnitOfMeasurement
exhibitionConditionOfLight expositionOfSounding flareBearing frequencyShoreStationReceives
frequencyShoreStationTransmits drawingIndex function jurisdiction lightCharacteristic lightVisibility
lineSpacingMaximum lineSpacingMinimum referenceDirection marksNavigationalSystemOf maximumDisplayScale
measuredDistance measurementDistanceMaximum measurementDistanceMinimum minimumDisplayScale nameUsage
natureOfConstruction natureOfSurface natureOfSurfaceQualifyingTerms numberOfFeatures pilotMovement product
qualityOfHorizontalMeasurement qualityOfVerticalMeasurement referenceTide referenceTideType restriction scaleMinimum
scaleValueMaximum scaleValueMinimum signalFrequency signalGeneration signalStatus speedUnits status surveyType
updateNumber updateType techniqueOfVerticalMeasurement telecommunicationService textOffsetBearing textOffsetDistance
textType topmarkDaymarkShape trafficFlow underlyingLayer verticalDatum virtualAISAidToNavigationType visualProminence
waterLevelEffect categoryOfCargo optimumDisplayScale
`,
  number: `
buriedDepth defaultClearanceDepth depthRangeMaximumValue depthRangeMinimumValue elevation estimatedRangeOfTransmission
height horizontalClearanceLength horizontalClearanceValue horizontalClearanceWidth horizontalDistanceUncertainty
horizontalLength horizontalWidth iceFactor liftingCapacity magneticAnomalyValue maximumPermittedDraught
maximumPermittedVesselLength orientationUncertainty orientationValue radius sectorBearing sectorLineLength
signalDuration signalPeriod sizeOfFeaturesDetected speedLimit speedMaximum speedMinimum streamDepth surroundingDepth
timeRelativeToTide uncertaintyFixed uncertaintyVariableFactor valueOfAnnualChangeInMagneticVariation
valueOfDepthContour valueOfMagneticVariation valueOfMaximumRange valueOfNominalRange valueOfSounding
verticalClearanceValue verticalLength waterwayDistance waveLengthValue minimumBerthDepth
`,
  text: `
callSign communicationChannel contactInstructions dateDisused dateEnd dateFixed dateStart dateVariable destination
dredgedDate fileLocator fileReference headline interoperabilityIdentifier language linkage mMSICode name
nameOfResource nationality pictorialRepresentation radarBand referenceLocation referenceYearForMagneticVariation
regulationCitation reportedDate signalGroup source stationName stationNumber surveyAuthority sweptDate
telecommunicationIdentifier text timeOfDayEnd timeOfDayStart vesselClass drawingInstruction
`,
};

/** The attributes that may repeat. */
export const S101_LISTS = `
bridgeFunction categoryOfAirportAirfield categoryOfAnchorage categoryOfCable categoryOfCargo categoryOfDolphin
categoryOfDumpingGround categoryOfFerry categoryOfHarbourFacility categoryOfHulk categoryOfLandRegion
categoryOfLandmark categoryOfLight categoryOfMilitaryPracticeArea categoryOfMooringArea categoryOfPipelinePipe
categoryOfRadarStation categoryOfRadioStation categoryOfRescueStation categoryOfRestrictedArea
categoryOfSignalStationTraffic categoryOfSignalStationWarning categoryOfSmallCraftFacility
categoryOfSpecialPurposeMark categoryOfStructure colour communicationChannel dateFixed dateVariable dayOfWeek
destination drawingInstruction featureName frequencyPair function information lightSector lightVisibility nationality
natureOfConstruction natureOfSurface natureOfSurfaceQualifyingTerms onlineResource orientationValue periodicDateRange
pilotMovement product qualityOfVerticalMeasurement radarWaveLength restriction scheduleByDayOfWeek
sectorCharacteristics sectorInformation shapeInformation signalGroup signalSequence spatialAccuracy status
surfaceCharacteristics surveyType techniqueOfVerticalMeasurement telecommunications textType tidalStreamPanelValues
tidalStreamValue timeIntervalsByDayOfWeek timeOfDayEnd timeOfDayStart valueOfLocalMagneticAnomaly vesselSpeedLimit
zoneOfConfidence
`;

/** Where one of those may not, as OWNER.ATTRIBUTE. */
export const S101_SINGLES = `
orientation.orientationValue surfaceCharacteristics.natureOfSurface LocalDirectionOfBuoyage.orientationValue
LandArea.status River.status Lake.status CableOverhead.categoryOfCable PipelineOverhead.categoryOfPipelinePipe
StructureOverNavigableWater.product CurrentNonGravitational.status Sounding.status
DredgedArea.qualityOfVerticalMeasurement UnderwaterAwashRock.natureOfSurface UnderwaterAwashRock.status
CableSubmarine.categoryOfCable RecommendedTrack.orientationValue Fairway.orientationValue
RecommendedRouteCentreline.orientationValue TwoWayRoutePart.orientationValue
RecommendedTrafficLanePart.orientationValue DeepWaterRouteCentreline.orientationValue
DeepWaterRoutePart.orientationValue TrafficSeparationSchemeLanePart.orientationValue
ArchipelagicSeaLaneArea.nationality ArchipelagicSeaLaneAxis.nationality ArchipelagicSeaLane.nationality
RadarLine.orientationValue MilitaryPracticeArea.nationality CautionArea.status CustomZone.nationality
FisheryZone.nationality StraightTerritorialSeaBaseline.nationality SubmarineTransitLane.nationality
LightAllAround.lightVisibility FogSignal.signalGroup PhysicalAISAidToNavigation.status
VirtualAISAidToNavigation.status RadioStation.frequencyPair RadarTransponderBeacon.signalGroup HarbourFacility.product
`;
